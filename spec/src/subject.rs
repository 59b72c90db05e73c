//! The one interface through which the checks see a model.

use crate::Variable;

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

    /// The change of [`adjoint`](Self::adjoint) along `dx`: H·`dx`, where H is the Hessian of
    /// `ybar`·y at `x`. Only a [second-order audit](crate::Audit::second_order) calls it.
    fn second_order_adjoint(
        &mut self,
        x: &[f64],
        dx: &[f64],
        ybar: &[f64],
        run: Run,
    ) -> Result<Vec<f64>, ModelError> {
        let _ = (x, dx, ybar, run);
        Err(ModelError::undefined("second_order_adjoint"))
    }

    /// The outputs in the limit Δt → 0.
    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        let _ = x;
        Err(ModelError::undefined("exact"))
    }

    /// The estimated error of each number of an [`exact`](Self::exact) solution that is computed.
    #[doc(hidden)]
    fn exact_error(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        let _ = x;
        Err(ModelError::undefined("exact_error"))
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
    /// Other inputs at which to audit. The worst verdict stands.
    pub more_x0: Vec<Vec<f64>>,
    /// The usual number of time steps. Without it or a tolerance, only `code` is judged.
    pub steps: Option<usize>,
    /// The usual tolerance of an adaptive solver, in place of `steps`: see [`Run::tolerance`].
    pub tolerance: Option<f64>,
    /// The order of convergence that the scheme claims.
    pub order: Option<f64>,
    /// Whether [`Subject::tangent`] is implemented.
    pub has_tangent: bool,
    /// Whether [`Subject::adjoint`] is implemented.
    pub has_adjoint: bool,
    /// Whether [`Subject::second_order_adjoint`] is implemented.
    pub has_second_order_adjoint: bool,
    /// Whether [`Subject::exact`] is implemented.
    pub has_exact: bool,
    /// Whether that solution is computed, and [`Subject::exact_error`] is implemented.
    pub(crate) has_exact_error: bool,
    /// Whether the forward model and its derivatives honour [`Run::stop`].
    pub can_stop: bool,
    /// Names for consecutive parts of the inputs: none, or enough to cover them all.
    pub inputs: Vec<Variable>,
    /// Names for consecutive parts of the outputs: none, or enough to cover them all.
    pub outputs: Vec<Variable>,
    /// The typical size of the inputs: none, one for all, one per named variable, or one each.
    pub scales: Vec<f64>,
    /// Scales for some of the inputs, in the form of [`lower_bounds`](Self::lower_bounds).
    pub named_scales: Vec<(String, Vec<f64>)>,
    /// What no call goes below: a name, with one number or one for each input under that name.
    ///
    /// The name is that of a variable, or of a group such as `params` for `params.tau`, and the
    /// longer name wins. Inputs that have no names are `x`.
    pub lower_bounds: Vec<(String, Vec<f64>)>,
    /// What no call goes above, in the form of [`lower_bounds`](Self::lower_bounds).
    pub upper_bounds: Vec<(String, Vec<f64>)>,
    /// The variables or groups that are held fixed, and not judged.
    pub passive_inputs: Vec<String>,
    /// Inputs that an adapter holds fixed itself, and that are no part of x.
    pub(crate) fixed_inputs: Vec<String>,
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

/// The time stepping of one call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Run {
    /// The number of steps that span the window. It is 1 for a subject that declares none.
    pub steps: usize,
    /// How many of them to take. Less than `steps` only if [`Description::can_stop`] is set;
    /// the outputs then keep their size, and are those of the shortened window at the same Δt.
    pub stop: usize,
    /// As bits, so that runs stay `Eq`.
    tolerance: Option<u64>,
}

impl Run {
    /// The whole window in `steps` steps.
    pub fn new(steps: usize) -> Self {
        Self { steps, stop: steps, tolerance: None }
    }

    /// The same Δt, but only the first `stop` steps.
    #[must_use]
    pub fn stopping_after(self, stop: usize) -> Self {
        Self { stop, ..self }
    }

    /// The same run, by an adaptive solver at this tolerance.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance.to_bits()), ..self }
    }

    /// The tolerance to solve to, for a subject that declares [`Description::tolerance`].
    pub fn tolerance(self) -> Option<f64> {
        self.tolerance.map(f64::from_bits)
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
