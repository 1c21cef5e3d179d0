use super::*;
use crate::emit::{Emitter, Format};
use crate::machine::Saved;
use crate::machine::random::{KINDS, saved};
use crate::numeric::Real;

fn bytes(saved: &Saved) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(saved, &mut bytes).unwrap();
    bytes
}

/// A file of each kind with a few hundred bytes of tables.
fn small_files() -> [Vec<u8>; KINDS.len()] {
    KINDS.map(|kind| (0..40).map(|seed| bytes(&saved(kind, Real::Float, seed))).min_by_key(Vec::len).unwrap())
}

#[test]
fn every_kind_of_controller_reads_back_as_it_was() {
    for (kind, seed) in KINDS.into_iter().flat_map(|kind| (0..20).map(move |seed| (kind, seed))) {
        let written = saved(kind, [Real::Double, Real::Float][seed as usize % 2], seed);
        let back = read(&bytes(&written)).unwrap();
        assert_eq!(
            (back.controller, back.counts, back.source),
            (written.controller, written.counts, written.source)
        );
    }
}

#[test]
fn any_truncation_or_flipped_bit_is_refused() {
    for file in small_files() {
        for place in 0..file.len() {
            assert!(read(&file[..place]).unwrap_err().message.contains("truncated"));
            let mut altered = file.clone();
            altered[place] ^= 1 << (place % 8);
            assert!(read(&altered).is_err(), "byte {place}");
        }
    }
}

#[test]
fn an_altered_file_with_a_mended_checksum_is_refused_or_safe_to_use() {
    let (mut random, mut accepted, mut refused) = (fastrand::Rng::with_seed(5), 0, 0);
    for file in small_files() {
        for _ in 0..1500 {
            let mut body = file[..file.len() - TAIL].to_vec();
            let place = random.usize(HEAD..body.len());
            let patches: [&[u8]; 5] =
                [&[0], &[random.u8(..)], &[], &[0xff, 0xff, 0xff, 0xff, 0x0f], &[0xff; 9]];
            body.splice(place..=place, random.choice(patches).unwrap().iter().copied());
            body.extend(((body.len() + TAIL) as u64).to_le_bytes());
            body.extend(crc32fast::hash(&body).to_le_bytes());
            let Ok(saved) = read(&body) else {
                refused += 1;
                continue;
            };
            accepted += 1;
            crate::fuzzing::saved_controller(&body[..body.len() - TAIL]);
            let emitter = Emitter::new(&saved);
            for format in [Format::CSource, Format::Rust] {
                emitter.write(format, &mut std::io::sink()).unwrap();
            }
        }
    }
    assert!(accepted > 500 && refused > 500, "{accepted} accepted, {refused} refused");
}

#[test]
fn an_unknown_section_is_skipped_only_if_the_controller_can_do_without_it() {
    let written = saved(KINDS[0], Real::Double, 0);
    let file = bytes(&written);
    let with = |section: &[u8]| {
        let mut altered = [&file[..HEAD], section, &file[HEAD..file.len() - TAIL]].concat();
        altered.extend(((altered.len() + TAIL) as u64).to_le_bytes());
        altered.extend(crc32fast::hash(&altered).to_le_bytes());
        read(&altered)
    };
    assert_eq!(with(b"note\x04abc").unwrap().controller, written.controller);
    let refusal = with(b"NEXT\x04abc").unwrap_err();
    assert!(refusal.code == "newer-controller" && refusal.message.contains("`NEXT`"), "{refusal:?}");
    assert!(with(b"MODL\x05\0\0\0\0").unwrap_err().message.contains("twice"));
}
