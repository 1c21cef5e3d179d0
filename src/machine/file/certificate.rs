//! How certificates are stored. Whether one fits its controller is for the checker to say.

use super::codec::{LARGE, Parsed, Reader, Stored, Writer, record};
use super::{Tag, tag};
use crate::machine::affine::{self, Excursion, Limit, Linearisation, Link, LinkAxis, Margins};
use crate::machine::{Certificate, ErrorSet, Ranking, Stage, StrategyCertificate};

/// The tag of the section that holds it.
pub fn tag_of(certificate: &Certificate) -> Tag {
    match certificate {
        Certificate::Tracker { .. } => tag::TRACKER_CERTIFICATE,
        Certificate::Strategy { .. } => tag::STRATEGY_CERTIFICATE,
        Certificate::Affine(_) => tag::AFFINE_CERTIFICATE,
    }
}

pub fn write(certificate: &Certificate, file: &mut Writer) {
    match certificate {
        Certificate::Tracker { plant, curve } => {
            file.put(plant);
            file.put(curve);
        }
        Certificate::Strategy { game, curve } => {
            file.put(game);
            file.put(curve);
        }
        Certificate::Affine(certificate) => file.put(certificate),
    }
}

/// `None` if the tag is not that of a certificate.
pub fn read(tag: Tag, file: &mut Reader) -> Parsed<Option<Certificate>> {
    Ok(Some(match tag {
        tag::TRACKER_CERTIFICATE => Certificate::Tracker { plant: file.get()?, curve: file.get()? },
        tag::STRATEGY_CERTIFICATE => Certificate::Strategy { game: file.get()?, curve: file.get()? },
        tag::AFFINE_CERTIFICATE => Certificate::Affine(file.get()?),
        _ => return Ok(None),
    }))
}

record!(ErrorSet { nominal, size, steps });
record!(StrategyCertificate { cuts, modes });

record!(affine::Certificate { lead_in, linearisation, regions, excursions, margins });
record!(Linearisation { point, slopes, finest_cut, coarsest_cut, passed, links });
record!(affine::Stage { samples, linearisation, region });
record!(Link { function, axes });
record!(LinkAxis { variable, origin, pitch, shears, feed, slope });
record!(Margins { least_gain, most_gain, delay });

impl Stored for Excursion {
    fn write(&self, file: &mut Writer) {
        file.put(&self.limit);
        file.put(&self.reached);
        file.bound(self.least);
        file.bound(self.most);
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        Ok(Self { limit: file.get()?, reached: file.get()?, least: file.bound()?, most: file.bound()? })
    }
}

impl Stored for Limit {
    fn write(&self, file: &mut Writer) {
        file.put(&match *self {
            Self::Error(place) => (0_usize, place),
            Self::State(place) => (1, place),
            Self::Input(place) => (2, place),
            Self::Curve(place) => (3, place),
            Self::Always(place) => (4, place),
            Self::Slew(place) => (5, place),
            Self::Settle(place) => (6, place),
        });
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        let kinds =
            [Self::Error, Self::State, Self::Input, Self::Curve, Self::Always, Self::Slew, Self::Settle];
        let (kind, place): (usize, usize) = file.get()?;
        kinds.get(kind).map(|kind| kind(place)).ok_or(LARGE)
    }
}

impl Stored for Ranking {
    fn write(&self, file: &mut Writer) {
        file.put(&self.stage);
        file.put(&self.progress);
        file.put(&self.settling);
        if matches!(self.stage, Stage::Formula(_)) {
            file.put(&self.by_priority);
        }
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        let (stage, progress, settling) = (file.get()?, file.get()?, file.get()?);
        let by_priority = if matches!(stage, Stage::Formula(_)) { file.get()? } else { Vec::new() };
        Ok(Self { stage, progress, settling, by_priority })
    }
}

impl Stored for Stage {
    fn write(&self, file: &mut Writer) {
        match self {
            Self::Reach(goals) => file.put(&(0_u8, goals.clone())),
            Self::Recur(turn) => file.put(&(1_u8, *turn)),
            Self::State(state) => file.put(&(2_u8, *state)),
            Self::Formula(state) => file.put(&(3_u8, *state)),
        }
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        match file.get::<u8>()? {
            0 => file.get().map(Self::Reach),
            1 => file.get().map(Self::Recur),
            2 => file.get().map(Self::State),
            3 => file.get().map(Self::Formula),
            _ => Err(LARGE),
        }
    }
}
