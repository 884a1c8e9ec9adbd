"""What a column's name suggests that it holds, in English, Spanish, French, Portuguese and Indonesian.

Hints are in lower case and without accents. One matches a word of a name, or the whole name run together.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from sae_dash.project.state import Uncertainty


def _hints(text: str) -> set[str]:
    return set(text.split())


CODE = _hints("id code fips geoid nuts pcode cod codigo codice ags gkz kode kd cve clave ubigeo insee ibge")
SMALL_AREA = _hints(
    "area domain dom district dist county municipality muni mun tract ward puma lga woreda upazila commune "
    "dominio distrito municipio mpio comuna canton parroquia dam domaine arrondissement concelho freguesia "
    "kabupaten kab kabkota kecamatan kec desa wilayah shdistrict sdistrict geography geo ubigeo"
)
REGION = _hints(
    "region state province division bundesland governorate oblast prov provincia departamento depto dpto "
    "estado entidad departement regiao uf provinsi propinsi hv024 v024 hh7 db040"
)
ID = CODE | SMALL_AREA
NAME = _hints("name names label county district municipality nom nombre nome nama libelle")
PERIOD = _hints("year yr period wave round quarter month ano anio periodo annee periode tahun hv007 db010")
HEADCOUNT = _hints(
    "population pop popn totpop inhabitants residents poblacion pob habitantes personas habitants populacao "
    "pessoas penduduk"
)
EVENTS = _hints(
    "deaths cases events observed incidents muertes defunciones casos obitos mortes deces cas kematian kasus"
)
EXPECTED = _hints("expected esperados attendus")
AT_RISK = HEADCOUNT | EXPECTED | _hints("births exposure risk nacimientos nascimentos naissances kelahiran")
POPULATION = HEADCOUNT | _hints("share size ratio")
SAMPLE_SIZE = _hints(
    "n ni nd neff nobs sample samp samplesize smpsize households respondents obs muestra echantillon amostra "
    "sampel"
)
EFFECTIVE = _hints("eff neff effec effective efectivo efetivo efektif")
SMOOTHED = _hints("smooth smoothed hat gvf fgv suavizada suavizado lissee")
SHARE = _hints(
    "rate pct percent perc share prop proportion prevalence poverty % tasa porcentaje proporcion prevalencia "
    "pobreza taux pourcentage pauvrete taxa percentual proporcao persen persentase kemiskinan"
)
ESTIMATE = _hints(
    "estimate est direct dir mean y yi value estimacion estimador directo media valor estimation moyenne "
    "valeur estimativa direta estimasi dugaan nilai"
)
INCOME = _hints(
    "income inc hhinc eqincome consumption cons expenditure welfare earnings wage wages salary pcexp pce "
    "spending "
    "ingreso ingresos ing ingpc gasto consumo salario revenu revenus depense depenses consommation salaire "
    "renda rendimento despesa pendapatan pengeluaran kapita hy020 hx090 hincp pincp"
)
OUTCOME = _hints("y value outcome response poor pobre pauvre miskin valor valeur nilai")
WEIGHT = _hints(
    "weight weights wgt wght wt wta w pw factor fexp fex fac expansion peso pesos ponderador pondera pond "
    "poids ponderation fator bobot penimbang wert weind hv005 v005 mv005 db090 rb050 pb040 pwgtp wgtp"
)
STRATUM = _hints("stratum strata strat estrato strate ststr hv022 v022 hv023 v023 db050")
CLUSTER = _hints(
    "cluster clust psu ea upm conglomerado conglome grappe upa klaster hv001 v001 hv021 v021 hh1 db060"
)
HOUSEHOLD_SIZE = _hints(
    "hhsize hsize householdsize famsize familysize members nmembers hhmembers npersons numprec miembros "
    "mieperho integrantes totpers npersonas tamhog tamanohogar taillemenage membres moradores jart "
    "jumlahart hv009 hv012 hh48 hx040 np"
)
UNIT = _hints("hh hhid hid pid household person serial serialno hogar folio menage domicilio ruta")
BACKGROUND = _hints(
    "age sex gender educ education urban rural edad sexo educacion sexe milieu idade umur usia x lat lon "
    "latitude longitude"
)
BY_PRODUCT = _hints("deff deft df dof fpc clusters psus") | EFFECTIVE | CLUSTER | STRATUM
UPPER = _hints("upper ucl ub uci upp superior sup superieure atas")
# In order of preference, where a table has several.
UNCERTAINTY: dict[Uncertainty, set[str]] = {
    "variance": _hints("var vars variance variances vardir mse psi varianz varianza variancia varians ragam"),
    "standard_error": _hints("se sd stderr std sterr standard ee estandar ecart padrao baku"),
    "margin": _hints("moe margin margen marge margem"),
    "cv": _hints("cv rse"),
    "limits": _hints("lower lcl lb lci inferior inferieure bawah"),
}
_FILLERS = _hints(
    "of error err dev deviation sampling ci limit 95 90 de erreur erro type galat limite borne batas"
)
_MARKS = set().union(*UNCERTAINTY.values(), UPPER, SAMPLE_SIZE, _FILLERS, EFFECTIVE, SMOOTHED)


def folded(text: str) -> str:
    """In lower case, without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


@lru_cache(maxsize=2**15)
def words(column: str) -> tuple[str, ...]:
    """ "eqIncome_2020" is eq, income, 2020."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column)
    return tuple(re.findall(r"[^\W\d_]+|\d+|%", folded(spaced)))


def suggests(column: str, hints: set[str]) -> bool:
    return not hints.isdisjoint(words(column)) or "".join(words(column)) in hints


def first_suggesting(columns: Iterable[str], hints: set[str]) -> str | None:
    return next((column for column in columns if suggests(column, hints)), None)


@lru_cache(maxsize=2**15)
def is_weight(column: str) -> bool:
    """Also where the words are run together, as in "hhweight" and "_LLCPWT"."""
    return suggests(column, WEIGHT) or any(w.endswith(("wt", "wgt", "weight")) for w in words(column))


@lru_cache(maxsize=2**15)
def is_code(column: str) -> bool:
    run_together = r"\w+(code|codigo|fips|fp)|(cod|kode)\w+|(hh|h|p|area|dist|geo)id|id(hh|h|p|area)"
    return suggests(column, CODE) or any(re.fullmatch(run_together, word) for word in words(column))


@lru_cache(maxsize=2**15)
def uncertainty_of(column: str) -> Uncertainty | None:
    return next((kind for kind, hints in UNCERTAINTY.items() if suggests(column, hints)), None)


@lru_cache(maxsize=2**15)
def stem(column: str) -> tuple[str, ...]:
    """The words of a name without those that say it is a variance, an error or a sample size."""
    return tuple(word for word in words(column) if word not in _MARKS)


@lru_cache(maxsize=2**15)
def subjects(response: str) -> frozenset[tuple[str, ...]]:
    """The stems of the columns that would describe this one."""
    bare = tuple(word for word in words(response) if word not in ("estimate", "est", "direct", "dir"))
    return frozenset(filter(None, (words(response), bare)))


def belongs_to(column: str, response: str) -> bool:
    """Whether a column such as "Var_Mean" describes the response, "Mean"."""
    return column != response and stem(column) in subjects(response)


@lru_cache(maxsize=2**15)
def acs_margin(estimate: str) -> str | None:
    """What the US Census Bureau would call this estimate's margin of error, which it gives at 90%."""
    if "Estimate!!" in estimate or estimate.endswith("!!Estimate"):
        return estimate.replace("Estimate", "Margin of Error", 1)
    return estimate[:-1] + "M" if re.fullmatch(r".*(\dP?|[a-z_])E", estimate) else None
