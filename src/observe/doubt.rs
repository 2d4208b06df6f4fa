use serde::Serialize;

/// A sign that `[input]` does not fit a topic's records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::EnumIter)]
#[serde(rename_all = "snake_case")]
pub enum Doubt {
    Pieces,
    States,
    NothingKept,
}

impl Doubt {
    pub fn advice(self) -> &'static str {
        match self {
            Self::Pieces => {
                "The same ids come again and again, each time with one medium, so sheets may be \
                 learned as jobs. Set input.rows to \"sheets\", or to \"jobs\" if each record is one."
            }
            Self::States => {
                "The same ids come again and again, with the same sheets or more, so unfinished jobs \
                 may be learned. Set input.keep to the last state, or input.rows to \"jobs\" if each \
                 record is one."
            }
            Self::NothingKept => {
                "input.keep has left out every record for long, so nothing is learned. \
                 `jobkin sheets --topic` shows how the latest records are read."
            }
        }
    }
}
