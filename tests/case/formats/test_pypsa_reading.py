"""PyPSA's folders and netCDF files, with truths worked out by hand. At 100 kV, 1 per unit is 100 ohms."""

import sys

import h5py
import numpy as np
import pytest

from case.grids import fault, operation_cost, read, rows

USUAL = {
    "buses": "name,v_nom\nA,100\nB,100",
    "generators": "name,bus,p_nom,marginal_cost\nwind,A,200,0\ngas,B,200,50",
    "loads": "name,bus,p_set\ntown,B,90",
    "lines": "name,bus0,bus1,x,s_nom\nAB,A,B,10,70",
}
HOURS = {
    "snapshots": ",snapshot,objective\n0,2030-01-01 00:00:00,1\n1,2030-01-01 06:00:00,2",
    "loads": "name,bus,p_set\ntown,B,\nmill,B,10",
    "loads-p_set": ",town\n0,80\n1,40",
    "generators-p_max_pu": ",wind\n0,0.25\n1,0.5",
}


@pytest.fixture
def folder(tmp_path):
    def write(files=(), **tables):
        (tmp_path / "grid.v2").mkdir(exist_ok=True)
        for name, text in (USUAL | dict(files) | tables).items():
            (tmp_path / "grid.v2" / f"{name}.csv").write_text(text + "\n")
        return tmp_path / "grid.v2"

    return write


@pytest.fixture
def netcdf(tmp_path):
    """The network of HOURS."""
    variables = {"snapshots": [0, 1], "snapshots_snapshot": [0, 6], "snapshots_objective": [1.0, 2.0]}
    variables |= {"buses_i": ["A", "B"], "buses_v_nom": [100.0, 100.0]}
    variables |= {"generators_i": ["wind", "gas"], "generators_bus": ["A", "B"], "generators_p_nom": [200.0, 200.0]}
    variables |= {"generators_marginal_cost": [0.0, 50.0], "generators_active": np.ones(2, np.int8)}
    variables |= {"generators_t_p_max_pu_i": ["wind"], "generators_t_p_max_pu": [[0.25], [0.5]]}
    variables |= {"loads_i": ["town", "mill"], "loads_bus": ["B", "B"], "loads_p_set": [np.nan, 10]}
    variables |= {"loads_t_p_set_i": ["town"], "loads_t_p_set": [[80.0], [40.0]]}
    variables |= {"lines_i": ["AB"], "lines_bus0": ["A"], "lines_bus1": ["B"], "lines_x": [10], "lines_s_nom": [70]}
    with h5py.File(tmp_path / "grid.nc", "w") as file:
        file.update(variables)
        file["snapshots_snapshot"].attrs["units"] = "hours since 2030-01-01 00:00:00"
    return tmp_path / "grid.nc"


def test_a_lone_snapshot_is_the_years_one_block(folder):
    case, warned = read(folder())
    assert (case.name, case.corridors["x_pu"][0], warned) == ("grid.v2", 0.1, "")
    assert operation_cost(case) == pytest.approx(8760 * 20 * 50)


def test_snapshots_become_as_many_hours_as_they_weigh(folder, netcdf):
    for source in (folder(HOURS), netcdf):
        case, warned = read(source)
        assert case.blocks["name"].tolist() == ["2030-01-01 00:00:00", "2030-01-01 06:00:00", "2030-01-01 06:00:00 +1h"]
        assert case.load_mw[0].tolist() == [[0, 90], [0, pytest.approx(50)], [0, pytest.approx(50)]]
        assert case.available_mw[:, 0].tolist() == [50, 100, 100]
        assert "make a year of 3 hours" in warned
        assert operation_cost(case) == pytest.approx((90 - 50) * 50)


def test_a_study_grows_the_networks_hours(folder):
    case, _ = read({"network": folder(HOURS), "years": 2, "demand": {"growth": 0.1}})
    assert case.load_mw[1, :, 1] == pytest.approx([99, 55, 55])


def test_weightings_that_are_not_whole_share_out_a_year(folder):
    case, warned = read(folder(HOURS, snapshots="name,weightings\n0,0.25\n1,0.75"))
    assert np.unique(case.load_mw[0, :, 1].round(), return_counts=True)[1].tolist() == [6570, 2190]
    assert "add up to 1, are shared out" in warned


def test_series_are_matched_to_snapshots_by_label(folder):
    case, _ = read(folder({"snapshots": "name\nday\nnight", "loads-p_set": "name,town\nnight,1\nday,2"}))
    assert case.load_mw[0, :, 1].tolist() == [2, 1]


def test_only_the_first_investment_period_is_read(folder):
    snapshots = ",period,timestep\n0,2030,day\n1,2030,night\n2,2040,day"
    units = "name,bus,p_nom,build_year,lifetime\nnow,A,9,2020,inf\nlater,A,9,2040,20\ngone,A,9,2000,30"
    case, warned = read(folder({"loads-p_set": ",town\n0,5\n1,6\n2,7"}, snapshots=snapshots, generators=units))
    assert (case.generators["name"].tolist(), case.load_mw[0, :, 1].tolist()) == (["now"], [5, pytest.approx(6)])
    assert "first investment period, 2030" in warned


def test_a_type_sets_a_lines_impedance(folder):
    lines = "name,bus0,bus1,type,x,length,num_parallel,s_nom,s_max_pu\n"
    lines += "standard,A,B,Al/St 240/40 4-bundle 380.0,99,100,2,1000,0.7\nown,A,B,mine,0,10,1,inf,1"
    case, _ = read(folder(lines=lines, line_types="name,f_nom,x_per_length,c_per_length\nmine,60,0.5,10"))
    assert rows(case.corridors, "name", "r_pu", "x_pu", "b_pu", "rating_mw") == {
        "standard": pytest.approx((0.015, 0.123, 314.16 * 2760e-9 * 100, 700), rel=1e-4),
        "own": pytest.approx((0, 0.05, 377 * 100e-9 * 100, 0), rel=1e-4),
    }


def test_a_line_of_no_capacity_is_not_unlimited(folder):
    case, warned = read(folder(lines="name,bus0,bus1,x,s_nom,s_nom_extendable\nold,A,B,1,70,\nnew,A,B,1,0,True"))
    assert case.corridors["name"].tolist() == ["old"]
    assert "extendable: new" in warned and "no capacity, new" in warned
    case, warned = read(folder(lines="name,bus0,bus1,x\nold,A,B,1"))
    assert case.corridors["rating_mw"].tolist() == [0] and "no line has an s_nom" in warned


def test_a_dc_lines_flow_goes_by_resistance(folder):
    lines = "Name,Bus0,Bus1,R,S Nom\nlow,A,B,1,30\nhigh,A,B,3,30"
    case, _ = read(folder(buses="name,v_nom,carrier\nA,100,DC\nB,100,DC", lines=lines))
    assert operation_cost(case) == pytest.approx(8760 * (90 - 30 - 10) * 50)


def test_transformers_are_on_their_own_rating(folder):
    units = "name,bus0,bus1,x,s_nom,tap_ratio,tap_side,phase_shift,type,tap_position\n"
    units += "near,A,B,0.1,200,1.25,0,5,,\nfar,A,B,0.1,200,1.25,1,0,,\ntyped,A,B,,,,,,100 MVA 220/110 kV,2"
    found = rows(read(folder(transformers=units))[0].corridors, "name", "x_pu", "tap", "shift_deg", "rating_mw")
    assert found["near"] == pytest.approx((0.05, 1.25, 5, 200))
    assert found["far"] == pytest.approx((0.05 * 1.25**2, 0.8, 0, 200))
    assert found["typed"] == pytest.approx((0.11997, 1.03, 0, 100), rel=1e-4)


@pytest.mark.parametrize(("link", "gas_mw"), [("A,B,50,0.8,0", 90 - 40), ("B,A,50,0.8,-0.5", 90 - 25)])
def test_a_links_limit_is_at_its_first_bus(folder, link, gas_mw):
    case, _ = read(folder(lines="name,bus0,bus1", links=f"name,bus0,bus1,p_nom,efficiency,p_min_pu\nL,{link}"))
    assert operation_cost(case) == pytest.approx(8760 * gas_mw * 50)


def test_a_units_limits_and_price(folder):
    units = "name,bus,p_nom,p_min_pu,p_max_pu,sign,committable,p_set,marginal_cost,active\n"
    units += "base,A,100,0.2,0.9,,,,7,\nkw,A,5000,,,0.001,,,0.03,\nsink,A,10,,,-1,,,4,\n"
    units += "peaker,A,100,0.5,,,True,,1,\nset,A,100,,,,,35,1,\noff,A,100,,,,,,1,False"
    case, warned = read(folder(generators=units))
    assert rows(case.generators, "name", "min_mw", "max_mw", "cost_linear") == {
        "base": (20, 90, 7),
        "kw": (0, 5, 30),
        "sink": (-10, 0, -4),
        "peaker": (0, 100, 1),
        "set": (35, 35, 1),
    }
    assert "start-up costs of peaker" in warned and "out of service: off" in warned
    case, _ = read(folder(generators=units, network="name,pypsa_version\nold,0.28.0"))
    assert rows(case.generators, "name", "max_mw")["set"] == 100


def test_what_tep_cannot_vary_or_lacks_is_named(folder):
    series = {"generators-marginal_cost": ",gas\n0,30\n1,60", "generators-p_min_pu": ",gas\n0,0.1\n1,0.2"}
    series |= {"lines-s_max_pu": ",AB,lost\n0,1,1\n1,0.5,1"}
    links = "name,bus0,bus1,bus2,p_nom,efficiency\npump,A,B,,5,3\nchp,A,B,A,5,0.4"
    case, warned = read(folder(HOURS | series, links=links, stores="name,bus\ntank,A"))
    assert rows(case.generators, "name", "min_mw", "cost_linear")["gas"] == (20, 50)
    assert (case.corridors["rating_mw"].tolist(), case.links["name"].tolist()) == ([35], ["chp"])
    for words in ("series of gas", "limit of gas", "s_max_pu of AB", ": lost", "link pump", "link chp", "store tank"):
        assert words in warned


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"loads": "name,bus\ntown,C"}, "loads.csv, line 2, field bus: unknown bus 'C'"),
        ({"lines": "name,bus0,bus1,x,s_nom\nAB,A,B,1"}, "lines.csv, line 2: has 4 cells, but the header has 5"),
        ({"lines": "name,bus0,bus1,type\nAB,A,B,Zebra"}, "field type: 'Zebra' is neither a standard type"),
        ({"lines": 'name,bus0,bus1\nAB,"A,B'}, "is a quotation mark not closed?"),
        ({"loads-p_set": ",town\n0,1"}, "loads-p_set.csv: has 1 rows, but snapshots.csv has 2"),
        ({"loads-p_set": ",town\n0,1\n1,x"}, "loads-p_set.csv, line 3, field town: 'x' is not a number"),
        ({"loads-p_set": ",town\n0,1\n1,"}, "loads-p_set, column 'town', snapshot 2: must be a finite number"),
        ({"snapshots": "name,objective\n0,-1\n1,1"}, "line 2, field objective: must not be negative"),
        ({"lines": ""}, "lines.csv: is empty"),
        ({"scenarios": "name,weight\nwet,1"}, "is a stochastic network"),
    ],
)
def test_damage_gets_one_error_with_its_place(folder, files, message):
    assert message in fault(folder(HOURS | files))


def test_teps_own_tables_are_no_pypsa_folder(tmp_path):
    for name in ("buses", "lines", "generators", "loads"):
        (tmp_path / f"{name}.csv").write_text("bus,load_mw\n1,5")
    assert "has no case.yaml" in fault(tmp_path)


def test_without_the_extra_the_message_names_it(netcdf, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "pip install 'tep-planner[netcdf]'" in fault(netcdf)


def test_a_cut_netcdf_file(netcdf):
    netcdf.write_bytes(netcdf.read_bytes()[:2000])
    assert "is damaged or cut" in fault(netcdf)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": (10**10,), "compression": "gzip"}, "buses_x: takes it past the limit of 20,000,000 values"),
        ({"shape": (2,), "external": [("numbers.bin", 0, 16)]}, "buses_x: is not text or numbers that the file itself"),
        ({"shape": (3,)}, "buses_x: is not one value for each of the buses"),
    ],
)
def test_a_variable_is_checked_before_it_is_read(netcdf, options, message):
    with h5py.File(netcdf, "a") as file:
        file.create_dataset("buses_x", dtype=float, **options)
    assert message in fault(netcdf)
