//! The text of a formula, to its operations in postfix order.
//!
//! This is written by hand: exmex reads `-x^2` as (-x)², and its errors have no position.

use super::graph::{Binary, Unary};
use super::{DEEPEST, LONGEST, Mistake, Unknown};

const FUNCTIONS: [(&str, Item); 17] = [
    ("exp", Item::Unary(Unary::Exp)),
    ("log", Item::Unary(Unary::Log)),
    ("ln", Item::Unary(Unary::Log)),
    ("log10", Item::Unary(Unary::Log10)),
    ("sqrt", Item::Unary(Unary::Sqrt)),
    ("sin", Item::Unary(Unary::Sin)),
    ("cos", Item::Unary(Unary::Cos)),
    ("tan", Item::Unary(Unary::Tan)),
    ("asin", Item::Unary(Unary::Asin)),
    ("acos", Item::Unary(Unary::Acos)),
    ("atan", Item::Unary(Unary::Atan)),
    ("sinh", Item::Unary(Unary::Sinh)),
    ("cosh", Item::Unary(Unary::Cosh)),
    ("tanh", Item::Unary(Unary::Tanh)),
    ("abs", Item::Abs),
    ("min", Item::Min),
    ("max", Item::Max),
];

/// What other languages call functions that jump.
const JUMPING: [&str; 10] =
    ["if", "where", "merge", "sign", "sgn", "step", "heaviside", "floor", "ceil", "mod"];

/// Each spelling of an operator, the longer ones first.
const SYMBOLS: [(&str, Token); 18] = [
    ("**", Token::Symbol('^')),
    (">=", Token::Symbol('≥')),
    ("<=", Token::Symbol('≤')),
    ("≥", Token::Symbol('≥')),
    ("≤", Token::Symbol('≤')),
    (">", Token::Symbol('>')),
    ("<", Token::Symbol('<')),
    ("+", Token::Symbol('+')),
    ("-", Token::Symbol('-')),
    ("−", Token::Symbol('-')),
    ("*", Token::Symbol('*')),
    ("·", Token::Symbol('*')),
    ("×", Token::Symbol('*')),
    ("/", Token::Symbol('/')),
    ("^", Token::Symbol('^')),
    ("(", Token::Symbol('(')),
    (")", Token::Symbol(')')),
    (",", Token::Symbol(',')),
];

const DECLARE: &str = "declare a switch, as in `switches: {wet: q > 1}`, and multiply by `wet`";
const COMBINE: &str = "a switch has one comparison; declare two, and multiply them in the rate";

/// One step of a stack machine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Item<'a> {
    Number(f64),
    /// A name, and the byte at which it starts.
    Name(&'a str, usize),
    Unary(Unary),
    Binary(Binary),
    Abs,
    Min,
    Max,
}

/// A formula that is well formed. A comparison is the amount by which it holds.
pub(super) struct Formula<'a> {
    keys: Vec<&'a str>,
    text: &'a str,
    pub items: Vec<Item<'a>>,
    /// Whether it is a comparison that holds at equality too.
    pub inclusive: bool,
}

impl<'a> Formula<'a> {
    pub fn value(keys: &[&'a str], text: &'a str, unknown: Unknown) -> Result<Self, Mistake> {
        let mut parser = Parser::new(keys, text, false, unknown)?;
        parser.sum()?;
        parser.finish()
    }

    pub fn comparison(keys: &[&'a str], text: &'a str, unknown: Unknown) -> Result<Self, Mistake> {
        let mut parser = Parser::new(keys, text, true, unknown)?;
        parser.sum()?;
        let Token::Symbol(sign @ ('>' | '≥' | '<' | '≤')) = parser.token else {
            return Err(match parser.token {
                Token::End => parser.mistake("a switch is a comparison, such as `x > 1`"),
                _ => parser.unexpected(),
            });
        };
        parser.advance()?;
        parser.sum()?;
        parser.push(Item::Binary(Binary::Subtract));
        if matches!(sign, '<' | '≤') {
            parser.push(Item::Unary(Unary::Negate));
        }
        parser.formula.inclusive = matches!(sign, '≥' | '≤');
        parser.finish()
    }

    /// A mistake at the byte `at`.
    pub fn mistake(&self, at: usize, message: impl Into<String>) -> Mistake {
        Mistake { after: Some(self.text[..at].into()), ..Mistake::at(&self.keys, message) }
    }

    pub fn names(&self) -> impl Iterator<Item = (&'a str, usize)> {
        self.items.iter().filter_map(|item| match *item {
            Item::Name(name, at) => Some((name, at)),
            _ => None,
        })
    }
}

/// The length of the name with which `text` starts.
pub(super) fn name_len(text: &str) -> usize {
    let continues = |c: char| c.is_ascii_digit() || ('₀'..='₉').contains(&c);
    let belongs = |(at, c): (usize, char)| c.is_alphabetic() || c == '_' || at > 0 && continues(c);
    text.char_indices().find(|&place| !belongs(place)).map_or(text.len(), |(at, _)| at)
}

/// The length of the number with which `text` starts.
fn number_len(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(0);
    let end = if text[whole..].starts_with('.') { digits(whole + 1) } else { whole };
    if whole == 0 && end < 2 {
        return 0;
    }
    if !text[end..].starts_with(['e', 'E', 'd', 'D']) {
        return end;
    }
    let exponent = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
    if digits(exponent) > exponent { digits(exponent) } else { end }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(char),
    End,
}

/// Recursive descent, one token ahead.
struct Parser<'a, 'u> {
    formula: Formula<'a>,
    is_comparison: bool,
    unknown: Unknown<'u>,
    token: Token<'a>,
    /// The bytes at which the token starts and ends.
    start: usize,
    end: usize,
    depth: usize,
}

impl<'a, 'u> Parser<'a, 'u> {
    fn new(
        keys: &[&'a str],
        text: &'a str,
        is_comparison: bool,
        unknown: Unknown<'u>,
    ) -> Result<Self, Mistake> {
        if text.trim().is_empty() {
            return Err(Mistake::at(keys, "the formula is empty"));
        }
        if text.chars().nth(LONGEST).is_some() {
            let message = format!("a formula has at most {LONGEST} characters; `define` its parts");
            return Err(Mistake::at(keys, message));
        }
        let formula = Formula { keys: keys.into(), text, items: Vec::new(), inclusive: false };
        let mut parser =
            Self { formula, is_comparison, unknown, token: Token::End, start: 0, end: 0, depth: 0 };
        parser.advance().map(|()| parser)
    }

    fn finish(self) -> Result<Formula<'a>, Mistake> {
        if self.token == Token::End { Ok(self.formula) } else { Err(self.unexpected()) }
    }

    fn push(&mut self, item: Item<'a>) {
        self.formula.items.push(item);
    }

    fn mistake(&self, message: impl Into<String>) -> Mistake {
        self.formula.mistake(self.start, message)
    }

    fn advance(&mut self) -> Result<(), Mistake> {
        let rest = self.formula.text[self.end..].trim_start();
        self.start = self.formula.text.len() - rest.len();
        let symbol = SYMBOLS.iter().find(|(spelling, _)| rest.starts_with(spelling));
        let (token, len) = match (symbol, number_len(rest), name_len(rest), rest.chars().next()) {
            (.., None) => (Token::End, 0),
            (Some(&(spelling, token)), ..) => (token, spelling.len()),
            (_, 0, 0, Some(stray)) => return Err(self.mistake(self.stray(stray))),
            (_, 0, len, _) => (Token::Name(&rest[..len]), len),
            (_, len, ..) => match rest[..len].replace(['d', 'D'], "e").parse::<f64>() {
                Ok(number) if number.is_finite() => (Token::Number(number), len),
                _ => return Err(self.mistake("this number is too large")),
            },
        };
        (self.token, self.end) = (token, self.start + len);
        Ok(())
    }

    fn stray(&self, stray: char) -> String {
        let advice = match stray {
            '&' | '|' if self.is_comparison => COMBINE,
            '=' | '!' if self.is_comparison => "compare with `<`, `<=`, `>` or `>=`",
            '=' => "write only the right-hand side",
            '?' | '&' | '|' | '%' => DECLARE,
            '[' | ']' | '{' | '}' => "use parentheses, and give each number its own name",
            '²' | '³' => "write a power as `x^2`",
            '.' => "write a function without its module, as `sin(x)`",
            _ => "the operators are `+`, `-`, `*`, `/` and `^`",
        };
        format!("`{}` has no meaning here; {advice}", stray.escape_debug())
    }

    /// The mistake of a token that follows a complete value.
    fn unexpected(&self) -> Mistake {
        let written = &self.formula.text[self.start..self.end];
        self.mistake(match self.token {
            Token::Symbol('>' | '≥' | '<' | '≤') | Token::Name("and" | "or")
                if self.is_comparison =>
            {
                COMBINE.into()
            }
            Token::Symbol('>' | '≥' | '<' | '≤') | Token::Name("if") => {
                format!("a comparison cannot stand in a formula; {DECLARE}")
            }
            Token::Symbol(')') => "this `)` closes nothing".into(),
            Token::Symbol(',') => "a `,` only parts the arguments of `min` and `max`".into(),
            _ => format!("an operator is missing before `{written}`; write `*` for a product"),
        })
    }

    /// Operands joined from the left by either of two operators.
    fn chain(
        &mut self,
        operators: [(char, Binary); 2],
        operand: fn(&mut Self) -> Result<(), Mistake>,
    ) -> Result<(), Mistake> {
        operand(self)?;
        while let Some(found) = operators.iter().find(|one| self.token == Token::Symbol(one.0)) {
            self.advance()?;
            operand(self)?;
            self.push(Item::Binary(found.1));
        }
        Ok(())
    }

    fn sum(&mut self) -> Result<(), Mistake> {
        self.chain([('+', Binary::Add), ('-', Binary::Subtract)], |parser| {
            parser.chain([('*', Binary::Multiply), ('/', Binary::Divide)], Self::signed)
        })
    }

    /// A sign binds less tightly than a power, and powers are joined from the right.
    fn signed(&mut self) -> Result<(), Mistake> {
        if self.depth > DEEPEST {
            let message = format!("a formula nests at most {DEEPEST} deep; `define` its parts");
            return Err(self.mistake(message));
        }
        self.depth += 1;
        if let Token::Symbol(sign @ ('+' | '-')) = self.token {
            self.advance()?;
            self.signed()?;
            self.formula.items.extend((sign == '-').then_some(Item::Unary(Unary::Negate)));
        } else {
            self.atom()?;
            if self.token == Token::Symbol('^') {
                self.advance()?;
                self.signed()?;
                self.push(Item::Binary(Binary::Power));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<(), Mistake> {
        let (token, at) = (self.token, self.start);
        match token {
            Token::Number(number) => self.push(Item::Number(number)),
            Token::Name(name) if self.formula.text[self.end..].trim_start().starts_with('(') => {
                return self.call(name);
            }
            Token::Name(name) => self.push(Item::Name(name, at)),
            Token::Symbol('(') => {
                self.advance()?;
                self.sum()?;
                if self.is_comparison && self.depth == 1 && self.token != Token::Symbol(')') {
                    return self.close_comparison(at);
                }
                return self.close(at);
            }
            Token::End => return Err(self.mistake("the formula ends where a value must follow")),
            Token::Symbol(_) => return Err(self.mistake("a number, a name or `(` is missing here")),
        }
        self.advance()
    }

    fn close_comparison(&mut self, opened: usize) -> Result<(), Mistake> {
        if matches!(self.token, Token::Symbol('>' | '≥' | '<' | '≤')) {
            return Err(self.mistake("a switch is one comparison, with no parentheses around it"));
        }
        self.close(opened)
    }

    fn close(&mut self, opened: usize) -> Result<(), Mistake> {
        match self.token {
            Token::Symbol(')') => self.advance(),
            Token::End => Err(self.formula.mistake(
                opened,
                "this `(` is never closed; if YAML cut the formula at a comma, put it in quotes",
            )),
            _ => Err(self.unexpected()),
        }
    }

    fn call(&mut self, name: &str) -> Result<(), Mistake> {
        let Some(&(_, function)) = FUNCTIONS.iter().find(|known| known.0 == name) else {
            return Err(self.mistake(match JUMPING.contains(&&*name.to_lowercase()) {
                true => format!("`{name}` jumps, so it is no function here; {DECLARE}"),
                false if matches!(name, "pow" | "power") => "write a power as `x^2`".into(),
                false => (self.unknown)("function", name, &FUNCTIONS.map(|known| known.0)),
            }));
        };
        let (at, takes_many) = (self.start, matches!(function, Item::Min | Item::Max));
        self.advance()?;
        let (opened, mut arguments) = (self.start, 0);
        while arguments == 0 || self.token == Token::Symbol(',') {
            self.advance()?;
            self.sum()?;
            arguments += 1;
            self.formula.items.extend((!takes_many || arguments > 1).then_some(function));
        }
        self.close(opened)?;
        if takes_many == (arguments > 1) {
            return Ok(());
        }
        let wanted = if takes_many { "two arguments or more" } else { "one argument" };
        Err(self.formula.mistake(at, format!("`{name}` takes {wanted}")))
    }
}
