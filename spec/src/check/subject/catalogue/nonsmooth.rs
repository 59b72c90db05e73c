//! The nonsmooth test problems as subjects.

use saltus_impl::minimise::Nonsmooth as Problem;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::check::subject::measurable::{Measurable, expect_length};
use crate::{Description, ModelError, Run, Subject};

macro_rules! problems {
    ($($name:ident)*) => {
        /// A nonsmooth test problem of Lukšan and Vlček. Its one output is the cost.
        #[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
        #[serde(rename_all = "kebab-case")]
        pub(crate) enum Nonsmooth {
            $($name,)*
        }

        impl Nonsmooth {
            pub fn open(self) -> Box<dyn Measurable> {
                let problem = match self {
                    $(Self::$name => Problem::$name,)*
                };
                Box::new(TestProblem { problem, start: problem.start() })
            }
        }
    };
}

problems!(Crescent Cb2 Cb3 Dem Ql Lq Mifflin1 Mifflin2 Wolfe RosenSuzuki Shor Maxquad Maxq Maxl Goffin);

struct TestProblem {
    problem: Problem,
    start: Vec<f64>,
}

impl Subject for TestProblem {
    fn describe(&self) -> Description {
        let outputs = vec!["cost".into()];
        Description { has_adjoint: true, outputs, ..Description::new(self.start.clone()) }
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(vec![self.cost_and_gradient(x, run, &mut x.to_vec())?])
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        expect_length(ybar, 1)?;
        let mut gradient = x.to_vec();
        self.cost_and_gradient(x, run, &mut gradient)?;
        Ok(gradient.iter().map(|slope| slope * ybar[0]).collect())
    }
}

impl Measurable for TestProblem {
    fn cost_and_gradient(
        &mut self,
        x: &[f64],
        _: Run,
        gradient: &mut [f64],
    ) -> Result<f64, ModelError> {
        expect_length(x, self.start.len())?;
        Ok(self.problem.evaluate(x, gradient))
    }
}
