use proptest::prelude::*;
use rstest::rstest;
use saltus_impl::convection::Cloud;

use super::*;

/// Columns 3 and 7. Row 1 is the header, and row 1 + k is level k of column 3.
fn clean() -> String {
    let row = |(column, level): (usize, usize)| {
        format!("{column},{level},101325.5,{}.25,0.01{level:02}\n", 300 - level)
    };
    let rows = [3, 7].into_iter().flat_map(|column| (1..=10).map(move |level| (column, level)));
    format!("column,level,ps_pa,t_k,q_kgkg\n{}", rows.map(row).collect::<String>())
}

fn continental(text: String) -> String {
    text.replace(',', ";").replace('.', ",")
}

fn with_field(text: String, name: &str, value: &str) -> String {
    let (header, body) = text.split_once('\n').unwrap();
    format!("{header},{name}\n{}", body.replace('\n', &format!(",{value}\n")))
}

#[test]
fn a_clean_file_gives_its_values() {
    let columns = read_columns(clean().as_bytes()).unwrap();
    assert_eq!(columns.iter().map(|column| column.number).collect::<Vec<_>>(), [3, 7]);
    assert_eq!(columns[1].scheme, Convection::new(101_325.5));
    assert_eq!(
        (columns[1].profile.temperature[0], columns[1].profile.humidity[9]),
        (299.25, 0.011)
    );
    let flagged = read_columns(with_field(clean(), "deep_convection", "TRUE").as_bytes()).unwrap();
    assert!(flagged[0].scheme.deep_convection);
}

#[rstest]
#[case::bom(|text| format!("\u{FEFF}{text}"))]
#[case::crlf(|text: String| text.replace('\n', "\r\n"))]
#[case::semicolons(continental)]
#[case::tabs(|text: String| text.replace(',', "\t"))]
#[case::header_case(|text: String| text.to_uppercase())]
#[case::header_units(|text: String| text.replace("t_k", " T (K)").replace("q_kgkg", "q [kg/kg]"))]
#[case::blank_rows(|text: String| text.replace("\n7,1,", "\n\n,,,,\n  \n7,1,") + ",,,,\n")]
#[case::title(|text| format!("Columns, \"12.5 N; level by level\n\n{text}"))]
#[case::excel_hint(|text| format!("sep=;\n{}", continental(text)))]
#[case::comment(|text| text + "# the end\n")]
#[case::repeated_header(|text: String| text.replace("\n7,1,", "\ncolumn,level,ps_pa,t_k,q_kgkg\n7,1,"))]
#[case::other_fields(|text| with_field(text, "note", "\"warm,\nmoist\""))]
#[case::trailing_delimiters(|text: String| text.replace('\n', ",,\n"))]
#[case::higher_levels(|text| text + "3,11,101325.5,,\n")]
#[case::any_order(|text: String| text.replace("3,1,101325.5,299.25,0.0101\n", "") + "3,1,101325.5,299.25,0.0101")]
#[case::grouped(|text: String| text.replace("101325.5", "\"101,325.5\""))]
#[case::grouped_continental(|text| continental(text).replace("101325", "101.325"))]
#[case::grouped_by_spaces(|text| continental(text).replace("101325", "101\u{A0}325"))]
#[case::fortran(|text: String| text.replace("0.0101", "1.01D-02"))]
fn saved_differently_it_gives_the_same(#[case] save: fn(String) -> String) {
    assert_eq!(
        read_columns(save(clean()).as_bytes()).unwrap(),
        read_columns(clean().as_bytes()).unwrap()
    );
}

#[test]
fn any_encoding_gives_the_same() {
    let utf16: Vec<u8> = clean().encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = [b"12.5\xB0N\n", clean().as_bytes()].concat();
    for bytes in [utf16, latin1] {
        assert_eq!(read_columns(&bytes).unwrap(), read_columns(clean().as_bytes()).unwrap());
    }
    assert!(read_columns(b"PK\x03\x04").unwrap_err().contains("save the sheet as CSV"));
}

#[rstest]
#[case("3,4,101325.5,296.25,0.0104\n", "", "row 4: column 3 lacks level 4")]
#[case("7,1,101325.5,299.25,0.0101\n", "", "row 12: column 7 lacks level 1")]
#[case("296.25", "23.1", "row 5: t_k is 23.1, which looks like °C")]
#[case("101325.5", "1013.2", "row 2: ps_pa is 1013.2, which looks like hPa")]
#[case("101325.5", "\"101,325\"", "a thousands separator")]
#[case("0.0104", "10.4", "row 5: q_kgkg is 10.4, which looks like g/kg")]
#[case("0.0104", "-999", "row 5: q_kgkg is -999, outside 0 to 0.06 kg/kg")]
#[case("3,4,101325.5,296.25", "\n\n3,4,101325.5,", "row 7: t_k is missing")]
#[case("296.25", "NaN", "row 5: t_k is \"NaN\", which is not a number")]
#[case("296.25", "2.962.5", "not a number")]
#[case("296.25", "29 6.25", "not a number")]
#[case("296.25", "296,25", "row 5: it has 6 values, but the header has 5 names")]
#[case("3,4,", "3,3,", "row 5: level 3 of column 3 is also in row 4")]
#[case("3,4,", "3,0,", "row 5: level is 0")]
#[case("3,4,", "3,4.5,", "row 5: level is 4.5, but must be a whole number")]
#[case("3,4,", "-3,4,", "row 5: column is -3, but must be a whole number")]
#[case(
    "3,4,101325.5",
    "3,4,90000",
    "row 5: column 3 has another ps_pa or deep_convection in row 2"
)]
#[case("t_k", "t_c", "row 1: the header lacks t_k;")]
#[case("q_kgkg", "q_kgkg,T_K", "the header names t_k twice")]
#[case("column,level,ps_pa,t_k,q_kgkg\n", "", "there is no header row")]
fn a_fault_is_named_with_its_row(#[case] from: &str, #[case] to: &str, #[case] expected: &str) {
    let message = read_columns(clean().replacen(from, to, 1).as_bytes()).unwrap_err();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn optional_fields_are_checked_and_a_header_alone_is_refused() {
    let error = |text: String| read_columns(text.as_bytes()).unwrap_err();
    assert!(
        error(with_field(clean(), "sigma", "0.995")).starts_with("row 3: level 2 of the T62L28")
    );
    assert!(
        error(with_field(clean(), "deep_convection", "2")).starts_with("row 2: deep_convection")
    );
    assert!(
        error("title\ncolumn,level,ps_pa,t_k,q_kgkg".into())
            .starts_with("row 2: there are no rows")
    );
}

proptest! {
    #[test]
    fn a_damaged_file_is_refused_or_gives_air(
        damage in prop::collection::vec((0..500_usize, "[-0-9,;.\"\n\r#e −\u{FEFF}\0]"), 1..6),
    ) {
        let mut bytes = clean().into_bytes();
        for (place, text) in damage {
            bytes.splice(place..=place, text.bytes());
        }
        for column in read_columns(&bytes).unwrap_or_default() {
            prop_assert!(column.scheme.adjust(&column.profile).is_ok());
        }
    }
}

#[test]
#[ignore = "needs the GFS columns in the folder that SALTUS_COLUMNS names"]
fn real_columns_are_adjusted_as_by_the_ncep_routine() {
    let folder = std::env::var_os("SALTUS_COLUMNS").expect("SALTUS_COLUMNS is not set");
    let read = |name| std::fs::read(std::path::Path::new(&folder).join(name)).expect(name);
    let adjusted: BTreeMap<_, _> = (read_columns(&read("columns.csv")).unwrap().iter())
        .map(|column| (column.number, column.scheme.adjust(&column.profile).unwrap()))
        .collect();
    let reference = Sheet::read(&read("shalconv_reference.csv"), &["t_out_k"]).unwrap();
    let mut worst = [0.0_f64; 2];
    for row in reference.rows() {
        let whole = |name| row.whole_number(name).unwrap();
        let (ours, index) = (&adjusted[&whole("column")], whole("level") - 1);
        let cloud = Some(Cloud { base: whole("kb"), top: whole("kt") }).filter(|c| c.base > 0);
        assert_eq!(ours.cloud, cloud, "row {}", row.line);
        let heat = (ours.profile.temperature[index] - row.number("t_out_k").unwrap()).abs();
        let moisture = (ours.profile.humidity[index] - row.number("q_out_kgkg").unwrap()).abs();
        // The file holds 12 decimals of a kelvin and 13 digits of humidity.
        assert!(heat < 1e-10 && moisture < 1e-13, "row {}: {heat:e} K, {moisture:e}", row.line);
        worst = [worst[0].max(heat), worst[1].max(moisture)];
    }
    assert_eq!(reference.rows().count(), 288 * LEVELS);
    assert_eq!(adjusted.values().filter(|ours| ours.cloud.is_some()).count(), 202);
    println!("largest differences: {:.1e} K, {:.1e} kg/kg", worst[0], worst[1]);
}
