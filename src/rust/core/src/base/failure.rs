//! Why a call gave no result. R words its own messages, with the names of the states.

use std::fmt;

pub type Result<T> = std::result::Result<T, Failure>;

/// The kind of a [`Failure`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// The rates are not a square matrix with at least one state.
    NotSquare,
    /// The value is a state beyond the last.
    BadState,
    /// The value is a time that is negative or not finite.
    BadTime,
    /// The states and times are not those of a path. The place is the first stay at fault.
    BadPath,
    /// The value is a limit that is not above 0.
    BadLimit,
    /// A rate is missing, infinite or negative. The place is its row, and the value its column.
    /// Both count from 0.
    BadRate,
    /// A diagonal entry is far from minus its row's rates. The place is the row, and the value
    /// the sum of those rates.
    Unbalanced,
    /// As `Unbalanced`, by under 2% of those rates but by more than rounding explains.
    SlightlyUnbalanced,
    /// The columns of the rates sum to 0, and the rows do not.
    Transposed,
    /// The rows of the rates sum to 1.
    Probabilities,
    /// A state that was said to be absorbing can be left. The place is its position in that list.
    NotAbsorbing,
    /// The observations have probability 0. In an alignment, the value is the pattern, from 1.
    Impossible,
    /// No history of a sequence avoids the rates that its neighbours make 0, as far as a search
    /// could tell. The value is a site, from 1.
    NoHistoryFound,
    /// Rejection would not finish. The value is the log of the acceptance probability.
    RareEnd,
    /// Rejection's forward paths are too long. The value is their mean number of jumps.
    LongAttempts,
    /// The rates have no eigenbasis, or rounding in it would bias the direct sampler.
    NoAccurateEigenbasis,
    /// The chain is too large to decompose. The value is the most states allowed.
    TooManyStates,
    /// Uniformization would take too many steps. The value is their mean number.
    TooManySteps,
    /// The chain has more than one stationary distribution.
    ManyStationaryLaws,
    /// The memory limit would be passed. The value is the bytes needed.
    OverLimit,
    /// The same, for the paths that a result would hold.
    PathsOverLimit,
    /// One calculation would pass the limit on work. The value is its multiplications.
    TooMuchWork,
    /// The system refused memory. The value is the bytes asked for.
    OutOfMemory,
    /// The result would not fit a data frame. The value is its rows.
    TooManyRows,
    /// The paths could never be finished. The value is the mean jumps of one.
    TooManyJumps,
    /// Rates or times are beyond what the arithmetic can hold.
    OutOfRange,
    /// The arguments do not describe a chain or observations.
    Malformed,
    /// The caller asked to stop.
    Interrupted,
}

/// Why there is no result. It displays as a sentence.
#[derive(Clone, Copy, Debug)]
pub struct Failure {
    /// What went wrong. It says what the other fields mean.
    pub cause: Cause,
    /// The bridge at fault, or in a forest the source of the node at the end of that edge.
    pub place: Option<u32>,
    /// A number that the cause describes, or else NaN.
    pub value: f64,
}

impl PartialEq for Failure {
    fn eq(&self, other: &Self) -> bool {
        let is_same = self.value == other.value || (self.value.is_nan() && other.value.is_nan());
        (self.cause, self.place) == (other.cause, other.place) && is_same
    }
}

impl Cause {
    /// Whether a calculation was refused as too large, so that another way may yet do.
    pub fn is_size(self) -> bool {
        matches!(self, Self::OverLimit | Self::OutOfMemory | Self::TooMuchWork)
    }

    #[doc(hidden)]
    pub fn with(self, value: f64) -> Failure {
        Failure { cause: self, place: None, value }
    }

    #[doc(hidden)]
    pub fn at(self, place: usize) -> Failure {
        Failure::from(self).at(place)
    }
}

impl Failure {
    #[doc(hidden)]
    pub fn at(self, place: usize) -> Self {
        Self { place: Some(place as u32), ..self }
    }
}

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        cause.with(f64::NAN)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        use Cause::*;
        let (row, value) = (self.place.unwrap_or(0), self.value);
        let refused = |reason| format!("{reason} The automatic method can do it.");
        out.write_str(&match self.cause {
            NotSquare => "The rates must be a square matrix with at least one state.".into(),
            BadState => format!("There is no state {value}. States count from 0."),
            BadTime => format!("The time is {value}, but must be finite and not negative."),
            BadLimit => format!("A limit is {value}, but must be above 0."),
            BadPath => format!(
                "Stay {row} is not that of a path. A path has a time for each state, starts at \
                 time 0, changes state at each later time, and has its times in order and within \
                 its length."
            ),
            BadRate => format!("The rate from state {row} to {value} is negative or not finite."),
            Unbalanced | SlightlyUnbalanced => format!(
                "The rates out of state {row} sum to {value:.6e}, but the diagonal is not minus \
                 that. If the chain is killed at the rate that is missing, add an absorbing state \
                 to take it, as R's `rate_matrix(x, absorbing = )` does. Else set the diagonal to 0."
            ),
            Transposed => "The columns of the rates sum to 0, but the rows do not. Transpose \
                           the matrix, so that rows are \"from\"."
                .into(),
            Probabilities => "The rows sum to 1. Give rates, whose rows sum to 0.".into(),
            Impossible | NoHistoryFound => "No path joins these states in this time.".into(),
            RareEnd => refused("The end is too rare for rejection sampling."),
            LongAttempts => refused("Rejection sampling's attempts would have too many jumps."),
            NoAccurateEigenbasis => refused("Direct sampling would not be exact for these rates."),
            TooManyStates => refused("There are too many states for direct sampling."),
            TooManySteps => refused("Uniformization would take too many steps."),
            OverLimit | PathsOverLimit => {
                format!("This needs about {value:.1e} bytes of memory, which is over the limit.")
            }
            OutOfMemory => format!("The system refused {value:.1e} bytes of memory."),
            TooMuchWork => {
                format!("This needs about {value:.1e} multiplications, which is over the limit.")
            }
            TooManyRows | TooManyJumps => {
                format!("The path would have about {value:.1e} jumps. Check the unit of time.")
            }
            OutOfRange => "The rates or the time are beyond the range of the arithmetic.".into(),
            Interrupted => "The draw was interrupted.".into(),
            NotAbsorbing | ManyStationaryLaws | Malformed => "The input is not valid.".into(),
        })
    }
}

impl std::error::Error for Failure {}

/// Fails with `cause` unless `condition` holds.
pub fn require(condition: bool, cause: impl Into<Failure>) -> Result<()> {
    if condition { Ok(()) } else { Err(cause.into()) }
}
