//! A subject, kept open from one point to the next.

use super::instance::{Base, Instance, whole};
use super::measurable::Measurable;
use super::spec::SubjectSpec;
use crate::Description;
use crate::check::draw::Point;
use crate::check::read::files::Origin;

/// Keeps a subject open for as long as its parameters stay the same.
pub(crate) struct SubjectCache<'a> {
    spec: SubjectSpec,
    origin: &'a Origin,
    parameters: Vec<String>,
    open: Option<Open>,
}

struct Open {
    parameters: Point,
    subject: Box<dyn Measurable>,
    description: Description,
    base: Option<Base>,
}

impl<'a> SubjectCache<'a> {
    pub fn new(spec: SubjectSpec, origin: &'a Origin) -> Self {
        Self { parameters: spec.parameters(), spec, origin, open: None }
    }

    /// With `subject` in place of the one that it would open.
    pub fn holding(self, subject: Box<dyn Measurable>) -> Result<Self, String> {
        let (description, parameters) = (self.spec.describe(&*subject)?, Point::new());
        Ok(Self { open: Some(Open { parameters, subject, description, base: None }), ..self })
    }

    pub fn at(&mut self, point: &Point) -> Result<Instance<'_>, String> {
        let (parameters, settings): (Point, Point) =
            point.clone().into_iter().partition(|(name, _)| self.parameters.contains(name));
        let open = match self.open.take().filter(|open| open.parameters == parameters) {
            Some(open) => open,
            None => {
                let subject = self.spec.with(&parameters)?.open(self.origin)?;
                Open {
                    description: self.spec.describe(&*subject)?,
                    subject,
                    parameters,
                    base: None,
                }
            }
        };
        let Open { subject, description, base, .. } = self.open.insert(open);
        let mut instance = Instance::new(&mut **subject, description, base);
        instance.move_to(&settings, &self.parameters)?;
        Ok(instance)
    }

    /// The number of inputs and of steps at `point`.
    pub fn size(&mut self, point: &Point) -> Result<(usize, usize), String> {
        self.at(point).map(|instance| (instance.x.len(), instance.run.steps))
    }

    /// Whether `name` can have this `value`, as far as that does not depend on other values.
    pub fn accepts(&mut self, name: &str, value: f64) -> Result<(), String> {
        let point = Point::from([(name.into(), value)]);
        if self.parameters.iter().any(|parameter| parameter == name) {
            return self.spec.with(&point).map(drop);
        }
        if name == "stop" {
            return whole(name, value).map(drop);
        }
        self.at(&point).map(drop)
    }
}
