//! Shares a lane's teams, and the places in its queue, fairly among owners.
//!
//! Each owner has a line. A free team goes to the owner who has the fewest at work, and among equals in rotation. When
//! the queue is full, the owner who holds the most of it gives a place up to one who holds less.

use crate::store::Owner;
use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tokio::sync::oneshot;

pub struct Turns(Arc<Mutex<Queue>>);

/// A place in the queue, and later the use of a team. Dropping it gives up either.
pub struct Turn {
    queue: Arc<Mutex<Queue>>,
    ticket: u64,
    pub team: usize,
}

struct Queue {
    /// The lowest has the most threads.
    free_teams: BTreeSet<usize>,
    /// In the order of the rotation.
    lines: Vec<Line>,
    /// For those running and those waiting.
    places: usize,
    tickets: u64,
}

struct Line {
    owner: Owner,
    running: Vec<Running>,
    waiting: VecDeque<Waiting>,
}

struct Running {
    ticket: u64,
    team: usize,
}

struct Waiting {
    ticket: u64,
    call: oneshot::Sender<usize>,
}

impl Turns {
    pub fn new(teams: usize, waiting: usize) -> Self {
        let queue = Queue { free_teams: (0..teams).collect(), lines: Vec::new(), places: teams + waiting, tickets: 0 };
        Self(Arc::new(Mutex::new(queue)))
    }

    /// How many are running or waiting.
    pub fn load(&self) -> usize {
        lock(&self.0).load()
    }

    /// Waits for a team. There is none if the queue is full, or if the place goes to another owner meanwhile.
    pub async fn take(&self, owner: &Owner) -> Option<Turn> {
        let (call, called) = oneshot::channel();
        let ticket = lock(&self.0).join(owner, call)?;
        let mut turn = Turn { queue: self.0.clone(), ticket, team: 0 };
        turn.team = called.await.ok()?;
        Some(turn)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        lock(&self.queue).leave(self.ticket);
    }
}

fn lock(queue: &Mutex<Queue>) -> MutexGuard<'_, Queue> {
    queue.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Line {
    fn load(&self) -> usize {
        self.running.len() + self.waiting.len()
    }
}

impl Queue {
    fn load(&self) -> usize {
        self.lines.iter().map(Line::load).sum()
    }

    fn join(&mut self, owner: &Owner, call: oneshot::Sender<usize>) -> Option<u64> {
        let own = self.lines.iter().position(|line| line.owner == *owner);
        if self.load() == self.places {
            let held = own.map_or(0, |own| self.lines[own].load());
            let longest = self.lines.iter_mut().filter(|line| !line.waiting.is_empty()).max_by_key(|line| line.load());
            longest.filter(|line| line.load() > held + 1)?.waiting.pop_back();
        }
        let own = own.unwrap_or_else(|| {
            self.lines.push(Line { owner: owner.clone(), running: Vec::new(), waiting: VecDeque::new() });
            self.lines.len() - 1
        });
        self.tickets += 1;
        self.lines[own].waiting.push_back(Waiting { ticket: self.tickets, call });
        self.call_next();
        Some(self.tickets)
    }

    fn leave(&mut self, ticket: u64) {
        for own in 0..self.lines.len() {
            let line = &mut self.lines[own];
            line.waiting.retain(|waiting| waiting.ticket != ticket);
            if let Some(place) = line.running.iter().position(|running| running.ticket == ticket) {
                self.free_teams.insert(line.running.swap_remove(place).team);
                // An owner who has had a turn goes to the back.
                self.lines[own..].rotate_left(1);
                break;
            }
        }
        self.lines.retain(|line| line.load() > 0);
        self.call_next();
    }

    fn call_next(&mut self) -> Option<()> {
        let line =
            self.lines.iter_mut().filter(|line| !line.waiting.is_empty()).min_by_key(|line| line.running.len())?;
        let team = self.free_teams.pop_first()?;
        let Waiting { ticket, call } = line.waiting.pop_front()?;
        line.running.push(Running { ticket, team });
        // A caller who has just gone frees the team by dropping its `Turn`.
        call.send(team).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use futures_util::FutureExt;
    use futures_util::future::LocalBoxFuture;

    type Asking<'a> = LocalBoxFuture<'a, Option<Turn>>;

    /// Joins the queue, and must have to wait.
    fn wait<'a>(turns: &'a Turns, owner: &'a Owner) -> Asking<'a> {
        let mut asking = turns.take(owner).boxed_local();
        assert!((&mut asking).now_or_never().is_none());
        asking
    }

    fn served(asking: impl Future<Output = Option<Turn>>) -> Turn {
        asking.now_or_never().flatten().expect("a turn")
    }

    fn is_refused(asking: impl Future<Output = Option<Turn>>) -> bool {
        matches!(asking.now_or_never(), Some(None))
    }

    #[test]
    fn beside_a_flood_another_owner_gets_a_place_and_the_first_free_team() {
        for teams in 1..=4 {
            let (turns, flooder, other) = (Turns::new(teams, 5), Owner::new("flooder"), Owner::new("other"));
            let mut running: Vec<_> = (0..teams).map(|_| served(turns.take(&flooder))).collect();
            let mut flood: Vec<_> = (0..5).map(|_| wait(&turns, &flooder)).collect();
            assert!(is_refused(turns.take(&flooder)));

            let asking = wait(&turns, &other);
            assert!(is_refused(flood.pop().unwrap()), "the newest of the flood gives way");
            assert!(is_refused(turns.take(&flooder)));
            let freed = running.pop().unwrap().team;
            let turn = served(asking);
            assert_eq!((turn.team, turns.load()), (freed, teams + 4));

            drop((flood, running, turn));
            assert_eq!((turns.load(), served(turns.take(&other)).team), (0, 0));
        }
    }

    #[test]
    fn owners_who_come_and_go_do_not_starve_one_who_stays() {
        let (turns, [stays, second, third]) = (Turns::new(1, 9), ["a", "b", "c"].map(Owner::new));
        let first = served(turns.take(&stays));
        let [again, second_asks, third_asks] = [&stays, &second, &third].map(|owner| wait(&turns, owner));
        drop(first);
        drop(served(second_asks));
        let _second_asks_again = wait(&turns, &second);
        drop(served(third_asks));
        served(again);
    }

    #[test]
    fn a_caller_who_leaves_as_it_is_called_frees_the_team() {
        let (turns, owner) = (Turns::new(1, 2), Owner::default());
        let first = served(turns.take(&owner));
        let [gone, last] = [(); 2].map(|()| wait(&turns, &owner));
        drop((first, gone));
        served(last);
    }
}
