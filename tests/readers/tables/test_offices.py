import numpy as np
import pytest

EUROSTAT = (
    "freq,unit,age,sex,geo\\TIME_PERIOD\t2021 \t2022 \r\n"
    "A,PC,TOTAL,T,AT11\t13.2 e\t14 p\r\nA,PC,TOTAL,T,AT12\t: c\t15 bp\r\nA,PC,TOTAL,T,AT13\t9.125 \t: \r\n"
)
ACS = (
    "GEO_ID,S1_C01_001E,S1_C01_001M,urban,band\nGeography,Estimate!!A,Margin of Error!!A,Urban,Band\n"
    'a,"250,000+",***,N,65+\nb,"2,500-",*****,Y,15-64\nc,N,(X),N,65+\nd,40.5,3,N,0-14\n'
)


def test_eurostats_first_column_and_flags(table):
    read = table(EUROSTAT)
    assert read.columns[:7] == ("freq", "unit", "age", "sex", "geo", "2021", "2022")
    assert read.text("geo").tolist() == ["AT11", "AT12", "AT13"]
    assert read.text(read.columns[-1])[0] == "A,PC,TOTAL,T,AT11"
    np.testing.assert_array_equal(read.numbers("2021"), [13.2, np.nan, 9.125])
    np.testing.assert_array_equal(read.numbers("2022"), [14, 15, np.nan])


def test_the_annotations_of_the_acs(table):
    read = table(ACS)
    np.testing.assert_array_equal(read.numbers("S1_C01_001E"), [250000, 2500, np.nan, 40.5])
    np.testing.assert_array_equal(read.numbers("S1_C01_001M"), [np.nan, 0, np.nan, 3])
    assert read.kind("urban") == read.kind("band") == "text"


def test_what_was_declared_missing_stays_missing(table):
    assert np.isnan(table(ACS, missing_marks=("250,000+",)).numbers("S1_C01_001E")[0])
    assert np.isnan(table(EUROSTAT, missing_marks=("13.2 e",)).numbers("2021")[0])


@pytest.mark.parametrize(
    "words", [("1 b", "2 c", "3 b"), ("1.5", "2.5 m", "3"), ("7", "2500-", "9"), ("1", "2", "3+")]
)
def test_other_letters_and_signs_are_not_dropped(table, words):
    read = table("area,x,y\n" + "".join(f"a{i},{word},{i}.5\n" for i, word in enumerate(words)))
    assert read.kind("x") != "number"
