"""What monitoring agencies call their columns, and what their codes mean."""

import re
from typing import NamedTuple

from stress.readers.cells import ABOVE, BELOW, EXACT, NON_DETECT, fold
from stress.readers.spelling import basis_in, is_known_unit, join_unit, split_unit

# Headings for each role, best first, in lower case and without punctuation. In order: the Environment Agency's
# archive (old and new), the Water Quality Portal (2.2 and 3.0), USGS, the Korean network, and people's own.
_HEADINGS = {
    "determinand": "determinandlabel determinandpreflabel characteristicname resultcharacteristic parmcd parametercode"
    " 측정항목 항목명 항목 constituent determinand determinant parameter parametername characteristic analyte variable"
    " substance measure",
    "description": "determinanddefinition resultcharacteristicusersupplied",
    "code": "determinandnotation usgspcode determinandcode",
    "value": "result resultmeasurevalue resultmeasure resultva 측정값 측정치 value resultvalue concentration observed",
    "unit": "determinandunitlabel resultmeasuremeasureunitcode resultmeasureunit unitofmeasure 단위 unit units"
    " resultunit resultunits uom",
    "basis": "methodspeciationname resultmethodspeciation speciation basis",
    "fraction": "resultsamplefractiontext resultsamplefraction fraction",
    "medium": "samplesampledmaterialtypelabel samplematerialtype activitymedianame activitymedia mediumcd",
    "statistic": "statisticalbasecode resultstatisticalbase statisticid",
    "site": "samplesamplingpointnotation samplingpointnotation monitoringlocationidentifier locationidentifier siteno"
    " monitoringlocationid 측정소코드 siteid sitecode stationid site station location samplingpoint reach",
    "site_name": "samplesamplingpointlabel samplingpointpreflabel monitoringlocationname locationname stationnm"
    " 측정소명 측정소 지점명 조사지점 측정지점 지점 sitename stationname",
    "date": "samplesampledatetime phenomenontime activitystartdate sampledt datetime 년월일 측정일시 측정일자 측정일"
    " 채수일자 조사일자 검사일자 일자 일시 날짜 date sampledate samplingdate datesampled sampled timestamp time",
    "clock": "activitystarttimetime activitystarttime sampletm sampletime time",
    "condition": "resultdetectionconditiontext resultresultdetectioncondition",
    "qualifier": "resultqualifiernotation measurequalifiercode resultmeasurequalifiercode remarkcd qualifier qualifiers"
    " resultqualifier qual flag flags remark remarks remarkcode sign operator lessthan quality 비고",
    "censored": "censored iscensored cen nondetect isnondetect nd belowlimit belowdetection belowlod bdl",
    "detected": "detected detect detectflag isdetected",
    "limit": "detectionquantitationlimitmeasuremeasurevalue detectionlimitmeasurea detectionlimitmeasureb rptlevva"
    " detectionlimit reportinglimit limitofdetection lod loq mdl dl rl 정량한계",
    "status": "activitytypecode resultstatusidentifier resultmeasurestatusidentifier dqicd samptypecd",
    "other": "id no sample sampleid index year month day hour at latitude longitude lat lon easting northing"
    " 번호 순번 년 년도 연도 월 일 회차 위도 경도",
}
HEADINGS = {role: headings.split() for role, headings in _HEADINGS.items()}
# The Portal's limits: the columns of each one's unit and kind.
LIMIT_DETAILS = {
    "detectionquantitationlimitmeasuremeasurevalue": (
        "detectionquantitationlimitmeasuremeasureunitcode",
        "detectionquantitationlimittypename",
    ),
    "detectionlimitmeasurea": ("detectionlimitmeasureunita", "detectionlimittypea"),
    "detectionlimitmeasureb": ("detectionlimitmeasureunitb", "detectionlimittypeb"),
}
# Results that are not of the river: blanks, spikes, and those that their owner has rejected.
_UNUSABLE = {"dqicd": "[QX]", "samptypecd": "[12468B]", "": r"(?i)rejected|.*(?:blank|spike|calibration|control std).*"}
# Narrow enough that a remark such as "below the weir" is no limit.
_A_LIMIT = r"(?:.*(?:limit|detection|lod|loq)|[\d., ]+|(?<=than))"
_BELOW = re.compile(
    rf"(?i)[<\u2264].*|lt|uj|(?:less than|(?:present )?below){_A_LIMIT}|"
    r"detected not quantified|not present|\*non-?detect"
)
_ABOVE = re.compile(rf"(?i)[>\u2265].*|gt|(?:greater than|(?:present )?above){_A_LIMIT}")
WATER_MEDIA = ("ws", "water", "river_running_surface_water")
ORDINARY_FLAG = re.compile(r"(?i)|[-=a]|na|good|ok|approved|detected|false|no?|0")

# The Korean network's exports often leave out the units, which are always these.
_KOREAN = {
    "용존산소 용존산소량": ("do", "mg/L"),
    "생물화학적산소요구량 생물학적산소요구량 생화학적산소요구량": ("bod", "mg/L"),
    "화학적산소요구량": ("cod", "mg/L"),
    "부유물질 부유물질량": ("ss", "mg/L"),
    "총유기탄소": ("toc", "mg/L"),
    "총질소": ("total_n", "mg/L as N"),
    "용존총질소": ("dtn", "mg/L as N"),
    "암모니아성질소": ("ammonia", "mg/L as N"),
    "질산성질소": ("nitrate", "mg/L as N"),
    "총인": ("total_p", "mg/L as P"),
    "용존총인": ("dtp", "mg/L as P"),
    "인산염인": ("dissolved_p", "mg/L as P"),
    "클로로필 클로로필a": ("chlorophyll", "mg/m3"),
    "총대장균군 총대장균군수": ("total coliform", "no/100mL"),
    "분원성대장균군 분원성대장균군수": ("faecal coliform", "no/100mL"),
    "수온": ("temperature", "degC"),
    "수소이온농도": ("ph", "pH units"),
    "전기전도도": ("conductivity", "uS/cm"),
    "유량": ("flow", "m3/s"),
}
KOREAN = {name: meaning for names, meaning in _KOREAN.items() for name in names.split()}
# For a USGS file that has lost its comments, or never had any.
_PARAMETERS = {
    "00010": "Temperature, water, degrees Celsius",
    "00060": "Discharge, cubic feet per second",
    "00061": "Discharge, instantaneous, cubic feet per second",
    "00065": "Gage height, feet",
    "00095": "Specific conductance, microsiemens per centimeter",
    "00300": "Dissolved oxygen, milligrams per liter",
}
_USGS_UNITS = {"peak_va": "ft3/s", "discharge_va": "ft3/s", "gage_ht": "ft", "gage_height_va": "ft"}
_USGS_COLUMN = re.compile(r"(?:p|x_|\d+_)?(\d{5})(?:_\d{5})?")
_USGS_COMMENT = re.compile(r"#\s+((?:P?\d+\s+){1,3})(?:-\s+)?(\S.*)")
_MEASURE = re.compile(r"(?:.*/)?(.+?)-(([A-Za-z]+)-(?:[mit]|min|max|mean)-(?:\d+|subdaily))-([^-]+)(?:-\w+)?")


class Meaning(NamedTuple):
    name: str
    unit: str = ""
    code: str = ""
    aliases: tuple[str, ...] = ()
    site: str = ""


def squeeze(name: str) -> str:
    return fold(name).replace("_", "")


def is_unusable(heading: str, text: str) -> bool:
    return re.fullmatch(_UNUSABLE.get(squeeze(heading), _UNUSABLE[""]), text) is not None


def side_of(flag: str) -> int:
    """What a qualifier says of its value. USGS joins several, as in "P:<", and uses M for a trace."""
    codes = re.split(r"[:,; ]+", flag)
    for text in [flag, *(codes if max(map(len, codes)) <= 2 else ())]:
        if NON_DETECT.fullmatch(text) or _BELOW.fullmatch(text):
            return BELOW
        if _ABOVE.fullmatch(text):
            return ABOVE
    return EXACT


class Glossary:
    """Explains a determinand's name or a column's, with the help of the comments in a USGS file."""

    def __init__(self, comments: list[str]) -> None:
        entries = filter(None, map(_USGS_COMMENT.match, comments))
        self._described = {"_".join(entry[1].lower().split()): entry[2].strip() for entry in entries}
        sites = filter(None, (re.match(r"#\s+USGS (\d{8,15}) (.+)", comment) for comment in comments))
        self.site_names = {site[1]: site[2].strip() for site in sites}

    def explain(self, name: str, *, is_usgs: bool) -> Meaning:
        if measure := _MEASURE.fullmatch(name):
            return Meaning(measure[3], split_unit(measure[4])[0], measure[2], site=measure[1])
        if squeeze(name) in KOREAN:
            english, unit = KOREAN[squeeze(name)]
            return Meaning(name, unit, aliases=(english,))
        key = name.lower().zfill(5)
        if is_usgs and key in _USGS_UNITS:
            return Meaning(name, _USGS_UNITS[key])
        if is_usgs and (parameter := _USGS_COLUMN.fullmatch(key)):
            return self._usgs(key, parameter[1])
        return Meaning(name)

    def _usgs(self, key: str, parameter: str) -> Meaning:
        description = self._described.get(key) or _PARAMETERS.get(parameter)
        if not description:
            return Meaning(key, f"unit of parameter {parameter}", key, (parameter,))
        parts = re.sub(r",? \[[^\]]*\]$", "", re.sub(r" \([\w .:]+\)$", "", description)).split(", ")
        unit = next((part for part in reversed(parts[1:]) if is_known_unit(part)), parts[-1])
        plain, basis = split_unit(unit)
        short = re.sub(r" [(\[].*", "", parts[0])
        aliases = (parameter, parts[0], short, *(("flow",) if short == "Discharge" else ()))
        return Meaning(description, join_unit(plain, basis or basis_in(description)), key, aliases)
