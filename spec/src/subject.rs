//! The one interface through which the checks see a model.

/// A map from inputs to outputs that mean the same at every resolution, with its derivatives.
///
/// [`Model`](crate::Model) builds one from closures. Implement the trait yourself for a model
/// that returns errors or can stop early. The audit judges only what [`Description`] declares. It
/// calls an undeclared derivative once, to warn if that is implemented after all.
pub trait Subject {
    /// Where to audit, and what the subject offers.
    fn describe(&self) -> Description;

    /// The outputs for the inputs `x`.
    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError>;

    /// J·`dx`, where J is the Jacobian of [`forward`](Self::forward) at `x`.
    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let _ = (x, dx, run);
        Err(ModelError::undefined("tangent"))
    }

    /// Jᵀ·`ybar`, where J is the Jacobian of [`forward`](Self::forward) at `x`.
    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let _ = (x, ybar, run);
        Err(ModelError::undefined("adjoint"))
    }

    /// The outputs in the limit Δt → 0.
    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        let _ = x;
        Err(ModelError::undefined("exact"))
    }

    /// The precision that the model computes in. Asked after the first forward run.
    fn precision(&self) -> Precision {
        Precision::Double
    }
}

/// What a [`Subject`] says about itself. Start from [`Description::new`] and set the fields.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// What reports call the subject.
    pub name: String,
    /// The inputs at which to audit.
    pub x0: Vec<f64>,
    /// The usual number of time steps. Without it only `code` is judged.
    pub steps: Option<usize>,
    /// The order of convergence that the scheme claims.
    pub order: Option<f64>,
    /// Whether [`Subject::tangent`] is implemented.
    pub has_tangent: bool,
    /// Whether [`Subject::adjoint`] is implemented.
    pub has_adjoint: bool,
    /// Whether [`Subject::exact`] is implemented.
    pub has_exact: bool,
    /// Whether the forward model and its derivatives honour [`Run::stop`].
    pub can_stop: bool,
    /// Names for consecutive parts of the inputs: none, or enough to cover them all.
    pub inputs: Vec<Variable>,
    /// Names for consecutive parts of the outputs: none, or enough to cover them all.
    pub outputs: Vec<Variable>,
    /// The typical size of the inputs: none, one for all, one per named variable, or one each.
    pub scales: Vec<f64>,
    /// Remarks that the report passes on to its reader.
    pub warnings: Vec<String>,
    /// For a subject with no derivative: a sentence on a name that was probably meant as one.
    pub misspelt_derivative: Option<String>,
}

impl Description {
    /// A subject with a forward model and nothing else, audited at `x0`.
    pub fn new(x0: impl Into<Vec<f64>>) -> Self {
        Self { name: "model".into(), x0: x0.into(), ..Self::default() }
    }
}

/// A named run of consecutive inputs or outputs: one parameter, or a whole field.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// The name that findings use.
    pub name: String,
    /// How many numbers it holds.
    pub len: usize,
}

impl Variable {
    /// A variable of `len` numbers.
    pub fn new(name: impl Into<String>, len: usize) -> Self {
        Self { name: name.into(), len }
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

/// The time stepping of one call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// The number of steps that span the window. It is 1 for a subject that declares none.
    pub steps: usize,
    /// How many of them to take. Less than `steps` only if [`Description::can_stop`] is set;
    /// the outputs then keep their size, and are those of the shortened window at the same Δt.
    pub stop: usize,
}

impl Run {
    /// The whole window in `steps` steps.
    pub fn new(steps: usize) -> Self {
        Self { steps, stop: steps }
    }

    /// The same Δt, but only the first `stop` steps.
    #[must_use]
    pub fn stopping_after(self, stop: usize) -> Self {
        Self { stop, ..self }
    }
}

/// The floating-point format that a model computes in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// IEEE binary64.
    #[default]
    Double,
    /// IEEE binary32.
    Single,
    /// IEEE binary16.
    Half,
    /// bfloat16: the range of binary32, with 8 significant bits.
    Bfloat16,
}

impl Precision {
    pub(crate) fn epsilon(self) -> f64 {
        match self {
            Self::Double => f64::EPSILON,
            Self::Single => f32::EPSILON.into(),
            Self::Half => 1.0 / 1024.0,
            Self::Bfloat16 => 1.0 / 128.0,
        }
    }
}

/// Why a call of the model gave no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The model refused these inputs and can go on, as after an exception. Away from `x0` the
    /// audit takes this for the edge of the model's domain.
    #[error("{0}")]
    Refused(String),
    /// The model cannot go on: it crashed, hung or broke the protocol. This ends the audit.
    #[error("{0}")]
    Broken(String),
}

impl ModelError {
    fn undefined(function: &str) -> Self {
        Self::Broken(format!("the subject declares `{function}` but does not implement it"))
    }
}
