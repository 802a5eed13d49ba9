"""A constraint's numbers come to one unit, or are refused."""

import pytest
from formats.samples import parse
from onlinecip import FormatError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")


def long(supply, demand, name="load"):
    return f"constraint,variable,coefficient,rhs,cost\n{name},node,{supply},{demand},1\n"


def down(supply, demand, name="load"):
    return f"type,{name},other,cost\nnode,{supply},1,1\ndemand,{demand},1,\n"


def across(supply, demand, name="load"):
    return f"resource,node,demand\n{name},{supply},{demand}\ncost,1,\n"


def needed(text):
    row = next(iter(parse(text)))
    return row.rhs / row.coefficients[0]


@pytest.mark.parametrize("table", [long, down, across])
@pytest.mark.parametrize(
    ("supply", "demand", "count"),
    [
        ("1900m", "19", 10),
        ("2", "5000m", 2.5),
        ("250000u", "1500m", 6),
        ("8589934592", "64Gi", 8),
        ("512Mi", "1073741824", 2),
        ("512Mi", "1 GiB", 2),
        ("129M", "129e7", 10),
        ("250 GB", "1 TB", 4),
        ("500 mb", "2GB", 4),
        ("512 bytes", "1 KiB", 2),
        ("500 kB/s", "2 MB per s", 4),
        ("50", "2k", 40),
        ("4096", "1Mi", 256),
        ("250", "1M", 4000),
        ("1 core", "20 Cores", 20),
        ("4 cores/node", "20 cores", 5),
        ("500 m", "2000m", 4),
        ("x", "3 nurses", 3),
        ("$5", "100", 20),
    ],
)
def test_units_that_convert(table, supply, demand, count):
    assert needed(table(supply, demand)) == count


@pytest.mark.parametrize("table", [long, down, across])
@pytest.mark.parametrize(
    ("supply", "demand"),
    [
        ("8", "64Gi"),
        ("8192", "64 GB"),
        ("512Mi", "65536"),
        ("512", "2048M"),
        ("1", "64 GB"),
        ("400m", "64Gi"),
        ("4 cores", "20"),
        ("500", "2 km"),
        ("500 m", "2"),
        ("30m", "8h"),
        ("1 Gb", "1 GB"),
        ("100 req/s", "6000 req/min"),
        ("100 MB/s", "1 GB"),
        ("2 GB", "8 cores"),
        ("100 mW", "1 MW"),
        ("500M", "2B"),
    ],
)
def test_units_that_do_not(table, supply, demand):
    with pytest.raises(FormatError, match="'load' has numbers in two units"):
        parse(table(supply, demand))


def test_each_constraint_is_in_the_smallest_of_its_own_units():
    instance = parse(
        "constraint,variable,coefficient,rhs,cost\n"
        "cpu,small,4 cores,20 cores,3\ncpu,large,8 cores,,5\n"
        "disk,small,500 GB,2 TB,3\ndisk,large,1 TB,2000 GB,5\n"
    )
    assert instance.coefficients.tolist() == [4, 8, 500, 1000]
    assert instance.rhs.tolist() == [20, 2000]


def test_a_header_or_a_name_gives_bare_numbers_their_unit():
    headed = long("500", "2").replace("rhs", "rhs (TB)")
    assert needed(headed.replace("coefficient", "coefficient [GB]")) == 4
    assert needed(headed.replace("500", "500 GB")) == 4
    assert needed(down("512", "2Gi", "memory (MiB)")) == 4
    assert needed(across("4", "20 cores", "cpu (cores)")) == 5
    assert needed(long("500m", "2", "cpu (north)")) == 4
    with pytest.warns(InputWarning, match="both taken to be in the unit 'TB'"):
        parse(headed)
    with pytest.raises(FormatError, match="two units"):
        parse(long("5", "9").replace("coefficient,rhs", "coefficient per hour,rhs per day"))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("n,a,1,1,3,5m", "upper_bound must be a plain number"),
        ("n,a,1,1,3G,", "cost must be a plain number"),
        ("n,a,1,2 million,3,", "rhs must be a plain number"),
        ("n,a,1,1,3,\nn,b,1,1,40 cents,", "cost is given in two units"),
        ("n,a,1n,1e49k,3,", "above 1e"),
    ],
)
def test_what_is_not_converted(lines, message):
    with pytest.raises(FormatError, match=message):
        parse("row,var,coef,rhs,cost,ub\n" + lines)


@pytest.mark.parametrize(
    "text",
    [
        "constraint,variable,coefficient,cost\neast,s,2,3\n",
        "constraint,variable,coefficient,cost\neast,s,1 GB,3\n",
        "offer,vcpu,memory,price\nnano,0.25,0.5,3\nmini,1,1,9\n",
    ],
)
def test_sizes_without_demands_get_a_note(text):
    with pytest.warns(InputWarning, match="no demands, so each is 1"):
        assert set(parse(text).rhs) == {1}


def test_a_unit_may_end_a_header_without_brackets():
    def headed(supply, demand):
        text = long(512, 4).replace("coefficient,rhs", f"{supply},{demand}")
        return parse(text, columns={"coefficient": supply, "rhs": demand})

    assert headed("size_mib", "need GiB").rhs.tolist() == [4096]
    with pytest.raises(FormatError, match="two units"):
        headed("output_kw", "load_mw")
    assert needed(down("2000000", "8GB", "memory_kb")) == 4
    assert needed(down("2000", "18000m", "cpu (millicores)")) == 9


def test_one_demand_in_two_spellings_agrees():
    assert parse(long(1, "4030m") + "load,spare,2,4.03,1\n").rhs.tolist() == [4030]


def test_thousandths_count_against_the_default_demand():
    with pytest.warns(InputWarning, match="no demands"):
        assert needed("constraint,variable,coefficient,cost\ncpu,a,250m,1\n") == 4


def test_a_column_of_units_is_not_skipped_where_they_differ():
    with pytest.raises(FormatError, match="'unit' differs within a constraint"):
        parse("row,var,coef,unit,rhs,cost\nr,a,512,MB,4,1\nr,b,2,GB,4,1\n")
