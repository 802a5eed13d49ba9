use std::collections::VecDeque;

use super::history::{MOST_SIZE, WIDEST};
use super::series::{MOST_READINGS, Series};
use super::{Adviser, Demand, Market, Settings};

const WEEKLY: Settings = Settings {
    cycle: Some(168.0),
    caution: 0.03,
};
/// The price and term of each variable, in turn.
const PASSES: [(f64, f64); 3] = [(1.0, 1.0), (18.0, 24.0), (360.0, 720.0)];

#[derive(Clone)]
struct Shop {
    now: f64,
    budget: f64,
    running: [VecDeque<(f64, f64)>; 3],
}

impl Market for Shop {
    fn now(&self) -> f64 {
        self.now
    }

    fn term(&self, index: u32) -> f64 {
        PASSES[index as usize % 3].1
    }

    fn price(&self, index: u32) -> f64 {
        PASSES[index as usize % 3].0
    }

    fn cost(&self, index: u32) -> f64 {
        self.price(index)
    }

    fn room(&self, _: u32) -> f64 {
        f64::INFINITY
    }

    fn held(&self, index: u32) -> f64 {
        self.running(index).map(|lease| lease.1).sum()
    }

    fn running(&self, index: u32) -> impl Iterator<Item = (f64, f64)> {
        self.running
            .get(index as usize)
            .into_iter()
            .flatten()
            .copied()
    }

    fn budget(&self) -> f64 {
        self.budget
    }
}

impl Shop {
    fn at(now: f64) -> Self {
        Self {
            now,
            budget: f64::INFINITY,
            running: Default::default(),
        }
    }

    /// Meets some hours of a daily wave, and returns the proposals.
    fn serve(&mut self, adviser: &mut Adviser, hours: usize) -> Vec<Vec<(u32, f64)>> {
        let hour = |_| {
            self.now += 1.0;
            for leases in &mut self.running {
                leases.retain(|lease| lease.0 > self.now);
            }
            let row = passes(20.0 + (self.now % 24.0 - 12.0).abs() + self.now % 5.0);
            let proposal = adviser.propose(WEEKLY, &[row], self).unwrap();
            for &(index, amount) in &proposal {
                let end = self.now + self.term(index);
                self.running[index as usize].push_back((end, amount));
            }
            assert!((0..3).map(|index| self.held(index)).sum::<f64>() >= row.rhs);
            adviser.observe(WEEKLY, row, self).unwrap();
            proposal
        };
        (0..hours).map(hour).collect()
    }
}

fn passes(rhs: f64) -> Demand<'static> {
    Demand {
        indices: &[0, 1, 2],
        coefficients: &[1.0; 3],
        rhs,
    }
}

fn observe_range(adviser: &mut Adviser, now: f64, first: u32, width: usize) {
    let (indices, coefficients): (Vec<_>, Vec<_>) = (first..).take(width).map(|j| (j, 1.0)).unzip();
    let row = Demand {
        indices: &indices,
        coefficients: &coefficients,
        rhs: 1.0,
    };
    adviser.observe(WEEKLY, row, &Shop::at(now)).unwrap();
}

#[test]
fn a_loaded_history_proposes_the_same_through_a_thinning() {
    let (mut shop, mut adviser) = (Shop::at(0.0), Adviser::default());
    shop.serve(&mut adviser, MOST_READINGS - 300);
    let mut loaded = Adviser::load(&adviser.save().unwrap(), 3).unwrap();
    let proposals = shop.clone().serve(&mut adviser, 800);
    assert!(proposals.iter().flatten().any(|line| line.0 == 2));
    assert_eq!(proposals, shop.serve(&mut loaded, 800));
    assert_eq!(adviser.save(), loaded.save());
}

#[test]
fn an_undo_takes_back_rows_shapes_thinnings_and_a_given_past() {
    for hours in [0, 1, 700] {
        let (mut shop, mut adviser) = (Shop::at(0.0), Adviser::default());
        shop.serve(&mut adviser, MOST_READINGS - 300);
        let before = adviser.save().unwrap();
        adviser.begin();
        adviser.observe(WEEKLY, passes(99.0), &shop).unwrap();
        observe_range(&mut adviser, shop.now, 1, 5);
        shop.clone().serve(&mut adviser, hours);
        if hours == 1 {
            let past = [(3.0, passes(4.0))].into_iter();
            adviser.remember(WEEKLY, past, 0.0, &shop).unwrap();
        }
        adviser.end(false);
        assert_eq!(adviser.save().unwrap(), before);
        let mut untouched = Adviser::load(&before, 3).unwrap();
        assert_eq!(
            shop.clone().serve(&mut adviser, 400),
            shop.serve(&mut untouched, 400)
        );
        assert_eq!(adviser.save(), untouched.save());
    }
}

#[test]
fn thinning_keeps_the_count_of_rows_and_the_last_cycles_whole() {
    let mut adviser = Adviser::default();
    for hour in 0..50_000 {
        observe_range(&mut adviser, f64::from(hour), 0, 3);
    }
    let readings = &adviser.history.series()[0].readings;
    assert!(readings.len() < MOST_READINGS);
    assert_eq!(readings.iter().map(|r| r.count).sum::<f64>(), 50_000.0);
    assert_eq!(readings[readings.len() - 1008].time, 50_000.0 - 1008.0);
}

#[test]
fn ever_new_shapes_push_out_the_oldest() {
    let mut adviser = Adviser::default();
    for hour in 0..400 {
        observe_range(&mut adviser, f64::from(hour), hour, 1000);
    }
    observe_range(&mut adviser, 400.0, 0, WIDEST + 1);
    let (history, kept) = (&adviser.history, adviser.history.series());
    assert!((MOST_SIZE / 2..=MOST_SIZE).contains(&kept.iter().map(Series::size).sum()));
    assert_eq!((history.start, history.end()), (kept[0].last().time, 399.0));
    assert_eq!(kept.len() as f64, 400.0 - history.start);
}

#[test]
fn the_guards_budget_is_kept_and_saved_for_the_best_lease() {
    let (mut shop, mut adviser) = (Shop::at(500.0), Adviser::default());
    let past = (0..500).map(|hour| (f64::from(hour), passes(10.0)));
    adviser.remember(WEEKLY, past, 0.0, &shop).unwrap();
    let mut propose = |shop: &Shop| adviser.propose(WEEKLY, &[passes(10.0)], shop).unwrap();
    assert_eq!(propose(&shop), [(2, 10.0)]);
    shop.budget = 3.0 * 360.0 + 200.0;
    assert_eq!(propose(&shop), [(0, 7.0), (2, 3.0)]);
}

#[test]
fn any_bytes_are_refused_or_usable() {
    let (mut shop, mut adviser) = (Shop::at(0.0), Adviser::default());
    shop.serve(&mut adviser, 30);
    observe_range(&mut adviser, shop.now, 1, 2);
    let bytes = adviser.save().unwrap();
    assert!(Adviser::load(&bytes, 2).is_err());
    assert!((1..bytes.len()).all(|len| Adviser::load(&bytes[..len], 3).is_err()));
    let mut refused = 0;
    for at in 0..bytes.len() {
        for flip in [0x01, 0x3f, 0x80, 0xbf] {
            let mut damaged = bytes.clone();
            damaged[at] ^= flip;
            let Ok(mut loaded) = Adviser::load(&damaged, 3) else {
                refused += 1;
                continue;
            };
            loaded.recommend(WEEKLY, &shop).unwrap();
            shop.clone().serve(&mut loaded, 2);
        }
    }
    assert!(refused > 100);
}
