//! Feng and Zhang's smoothing: waypoints are dropped one at a time, in one of three orders.

use super::Plan;
use crate::collision::Prover;
use crate::{Checker, Joints};

/// Which waypoints get the first chance to be dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Those with the most clearance, which gives a path that stays near the obstacles.
    MostClearance,
    /// Those with the least clearance, which gives a path that keeps away from them.
    LeastClearance,
    /// From the start on.
    Sequential,
}

impl Plan {
    /// Drops each waypoint whose neighbours a free line joins, in one pass for each of `orders`.
    pub fn thinned(mut self, checker: &Checker, orders: &[Order]) -> Self {
        let mut prover = Prover::new(checker);
        for order in orders {
            let clearance = |q: &Joints| checker.least_gap(q, f64::MAX).unwrap_or(f64::MAX);
            let rank = |index: usize| match order {
                Order::MostClearance => (-clearance(&self.path[index]), index),
                Order::LeastClearance => (clearance(&self.path[index]), index),
                Order::Sequential => (0.0, index),
            };
            let mut turns: Vec<(f64, usize)> = (1..self.path.len().saturating_sub(1)).map(rank).collect();
            turns.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut left: Vec<usize> = (0..self.path.len()).collect();
            for (_, index) in turns {
                let place = left.partition_point(|&other| other < index);
                if prover.proves(&self.path[left[place - 1]], &self.path[left[place + 1]]) {
                    left.remove(place);
                }
            }
            self.path = left.into_iter().map(|index| self.path[index]).collect();
        }
        self.postures_checked += prover.postures;
        self
    }
}
