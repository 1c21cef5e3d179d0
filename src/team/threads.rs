//! Ranks that are threads of one process, for tests that need no MPI.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use super::{Link, Team, Topic};

type Message = (Topic, Vec<u64>);

#[derive(Debug)]
struct Channels {
    rank: usize,
    to: Vec<Sender<Message>>,
    from: Mutex<Vec<Receiver<Message>>>,
}

impl Link for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn gather(&self, topic: Topic, own: &[u64]) -> Vec<Vec<u64>> {
        self.to.iter().for_each(|other| other.send((topic, own.to_vec())).unwrap());
        let receive = |other: &Receiver<Message>| {
            let (theirs, message) = other.recv().unwrap();
            assert_eq!(theirs, topic);
            message
        };
        self.from.lock().unwrap().iter().map(receive).collect()
    }
}

/// What each of so many ranks makes of the same work.
pub fn on_ranks<T: Send>(ranks: usize, work: impl Fn(Team) -> T + Sync) -> Vec<T> {
    let mut senders = vec![Vec::new(); ranks];
    let mut inbox = || -> Vec<Receiver<Message>> {
        let connect = |to: &mut Vec<Sender<Message>>| {
            let (sender, receiver) = channel();
            to.push(sender);
            receiver
        };
        senders.iter_mut().map(connect).collect()
    };
    let inboxes: Vec<_> = (0..ranks).map(|_| inbox()).collect();
    std::thread::scope(|scope| {
        let start = |(rank, (to, from))| {
            let (team, work) = (Team::new(Arc::new(Channels { rank, to, from: Mutex::new(from) })), &work);
            scope.spawn(move || work(team))
        };
        let threads: Vec<_> = senders.into_iter().zip(inboxes).enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
