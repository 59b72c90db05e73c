//! Atmospheric columns from a CSV file with one row for each level of each column.

mod sheet;
#[cfg(test)]
mod synthetic;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use saltus_impl::convection::{Convection, LEVELS, Profile, SIGMA};
use sheet::{Row, Sheet};

/// One column of air.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    /// Its number in the file.
    pub number: usize,
    pub scheme: Convection,
    pub profile: Profile,
}

/// A physical quantity, with the values that air near the ground can have.
struct Observable {
    name: &'static str,
    unit: &'static str,
    range: RangeInclusive<f64>,
    /// Other units that people use, by the values that they give.
    mistakes: &'static [(RangeInclusive<f64>, &'static str)],
}

const SURFACE_PRESSURE: Observable = Observable {
    name: "ps_pa",
    unit: "Pa",
    range: 30_000.0..=115_000.0,
    mistakes: &[
        (300.0..=1_150.0, "hPa: multiply by 100"),
        (30.0..=115.0, "kPa, or a thousands separator: write plain pascals"),
    ],
};

const TEMPERATURE: Observable = Observable {
    name: "t_k",
    unit: "K",
    range: 150.0..=350.0,
    mistakes: &[(-100.0..=60.0, "°C: add 273.15"), (60.0..=140.0, "°F: convert to kelvin")],
};

const HUMIDITY: Observable = Observable {
    name: "q_kgkg",
    unit: "kg/kg",
    range: 0.0..=0.06,
    mistakes: &[(0.06..=60.0, "g/kg: divide by 1000")],
};

impl Observable {
    fn read(&self, row: &Row) -> Result<f64, String> {
        let Self { name, unit, range, mistakes } = self;
        let value = row.number(name)?;
        if range.contains(&value) {
            return Ok(value);
        }
        Err(row.error(match mistakes.iter().find(|(values, _)| values.contains(&value)) {
            Some((_, advice)) => format!("{name} is {value}, which looks like {advice}"),
            None => {
                format!("{name} is {value}, outside {} to {} {unit}", range.start(), range.end())
            }
        }))
    }
}

/// A column whose levels are still coming in.
struct Partial {
    column: Column,
    first_row: usize,
    /// The row that gave each level.
    rows: [Option<usize>; LEVELS],
}

/// The columns in a CSV file, in the order of their numbers. An error names the row and the cause.
pub(crate) fn read_columns(bytes: &[u8]) -> Result<Vec<Column>, String> {
    let required = ["column", "level", SURFACE_PRESSURE.name, TEMPERATURE.name, HUMIDITY.name];
    let mut columns = BTreeMap::new();
    for row in Sheet::read(bytes, &required)?.rows() {
        let (number, level) = (row.whole_number("column")?, row.whole_number("level")?);
        let scheme = read_scheme(&row)?;
        let partial = columns.entry(number).or_insert_with(|| Partial {
            column: Column { number, scheme, profile: Profile::default() },
            first_row: row.line,
            rows: [None; LEVELS],
        });
        if partial.column.scheme != scheme {
            return Err(row.error(format!(
                "column {number} has another ps_pa or deep_convection in row {}; \
                 each has one value for the whole column",
                partial.first_row
            )));
        }
        if level <= LEVELS {
            partial.read_level(&row, level)?;
        }
    }
    columns.into_values().map(Partial::finish).collect()
}

fn read_scheme(row: &Row) -> Result<Convection, String> {
    let mut scheme = Convection::new(SURFACE_PRESSURE.read(row)?);
    let flag = row.text("deep_convection")?.unwrap_or("0").to_lowercase();
    scheme.deep_convection = match flag.as_str() {
        "1" | "true" | "yes" => true,
        "0" | "false" | "no" => false,
        _ => return Err(row.error("deep_convection must be 0 or 1")),
    };
    Ok(scheme)
}

impl Partial {
    fn read_level(&mut self, row: &Row, level: usize) -> Result<(), String> {
        let index = level
            .checked_sub(1)
            .ok_or_else(|| row.error("level is 0, but levels count from 1 at the ground"))?;
        if let Some(earlier) = self.rows[index].replace(row.line) {
            let number = self.column.number;
            return Err(
                row.error(format!("level {level} of column {number} is also in row {earlier}"))
            );
        }
        // The tolerance lets a spreadsheet round to three decimals.
        if row.text("sigma")?.is_some() && (row.number("sigma")? - SIGMA[index]).abs() > 1e-3 {
            return Err(row.error(format!(
                "level {level} of the T62L28 grid has sigma {}; interpolate to that grid, \
                 and count levels from the ground",
                SIGMA[index]
            )));
        }
        self.column.profile.temperature[index] = TEMPERATURE.read(row)?;
        self.column.profile.humidity[index] = HUMIDITY.read(row)?;
        Ok(())
    }

    fn finish(self) -> Result<Column, String> {
        let Some(index) = self.rows.iter().position(Option::is_none) else {
            return Ok(self.column);
        };
        let row = self.rows[..index].last().copied().flatten().unwrap_or(self.first_row);
        Err(format!(
            "row {row}: column {} lacks level {}; each column needs levels 1 to {LEVELS}",
            self.column.number,
            index + 1
        ))
    }
}
