"""A monitoring record: samples from several sites, whose rounds are drawn whole."""
