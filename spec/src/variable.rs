//! The named parts of a subject's inputs and outputs.

/// A named run of consecutive inputs or outputs: one parameter, or a whole field.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// The name that findings use. Dots nest it, as in `params.tau`.
    pub name: String,
    /// How many numbers it holds.
    pub len: usize,
    /// The first index and the length of each axis, or nothing for a plain run.
    axes: Vec<(i64, usize)>,
    /// Whether the first index varies fastest, as in Fortran.
    pub(crate) column_major: bool,
    /// Whether the numbers are pairs of a real and an imaginary part.
    pub(crate) is_complex: bool,
}

impl Variable {
    /// A variable of `len` numbers.
    pub fn new(name: impl Into<String>, len: usize) -> Self {
        Self { name: name.into(), len, axes: Vec::new(), column_major: false, is_complex: false }
    }

    /// An array whose last index varies fastest. Findings index it by its shape, as `q[2,5]`.
    pub fn shaped(name: impl Into<String>, shape: &[usize]) -> Self {
        Self::with_axes(name.into(), shape.iter().map(|&len| (0, len)).collect(), false)
    }

    pub(crate) fn with_axes(name: String, axes: Vec<(i64, usize)>, column_major: bool) -> Self {
        let len = axes.iter().fold(1, |product, axis| axis.1.saturating_mul(product));
        Self { name, len, axes, column_major, is_complex: false }
    }

    /// Makes each element complex: a real part followed by an imaginary part, so that `len` doubles.
    /// Findings call them `z[2].real` and `z[2].imag`, and can recognise a forgotten conjugate.
    #[must_use]
    pub fn complex(self) -> Self {
        let len = if self.is_complex { self.len } else { self.len.saturating_mul(2) };
        Self { len, is_complex: true, ..self }
    }

    /// What the model's own language calls the number at `offset`.
    pub(crate) fn element(&self, offset: usize) -> String {
        if self.is_complex {
            let whole = Self { len: self.len / 2, is_complex: false, ..self.clone() };
            return format!("{}.{}", whole.element(offset / 2), ["real", "imag"][offset % 2]);
        }
        let name = &self.name;
        if self.len == 1 {
            return name.clone();
        }
        // `len` is public, so it may have parted from the shape.
        let size = self.axes.iter().try_fold(1, |product, axis| axis.1.checked_mul(product));
        if size != Some(self.len) || offset >= self.len {
            return format!("{name}[{offset}]");
        }
        let index = |axis: usize| {
            let faster =
                if self.column_major { &self.axes[..axis] } else { &self.axes[axis + 1..] };
            let stride: usize = faster.iter().map(|axis| axis.1).product();
            let (first, len) = self.axes[axis];
            (i128::from(first) + (offset / stride % len) as i128).to_string()
        };
        format!("{name}[{}]", (0..self.axes.len()).map(index).collect::<Vec<_>>().join(","))
    }
}

impl From<&str> for Variable {
    fn from(name: &str) -> Self {
        Self::new(name, 1)
    }
}

impl From<(&str, usize)> for Variable {
    fn from((name, len): (&str, usize)) -> Self {
        Self::new(name, len)
    }
}

impl<const RANK: usize> From<(&str, [usize; RANK])> for Variable {
    fn from((name, shape): (&str, [usize; RANK])) -> Self {
        Self::shaped(name, &shape)
    }
}
