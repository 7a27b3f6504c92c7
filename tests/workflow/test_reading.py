def test_read_prints_rows_and_tells_the_rest_apart(command, tmp_path):
    (tmp_path / "a.csv").write_bytes(
        "Année;Poids;Port\n2020;1 500,5;Gaspé\n2021;-1;\n".encode("cp1252")
    )
    done = command("read", "landings", tmp_path / "a.csv", "--with", 'unit = "kg"')
    assert done.out.splitlines() == [
        "year,quarter,month,day,area,gear,fleet,weight_t,preliminary,port",
        "2020,,,,,,,1.5005,,Gaspé",
        "2021,,,,,,,-0.001,,",
    ]
    assert "flagged 1 row: weight_t is negative (line 3)" in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_read_names_a_file_that_is_not_there(command, tmp_path):
    done = command("read", "landings", tmp_path / "a.csv")
    assert (done.status, done.out) == (1, "")
    assert "Cannot read" in done.err
