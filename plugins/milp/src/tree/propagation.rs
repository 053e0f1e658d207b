//! Bound propagation: what the least and the greatest sum of each row imply for its integers.

use super::subproblem::{Column, Subproblem};
use crate::form::{INTEGRALITY, StandardForm, tolerance};
use crate::highs::BasisStatus;

/// General integers can shrink each other by one for a long time.
const MOST_ROUNDS: usize = 6;
/// A larger term counts as infinite, since it would swamp the others' digits.
const HUGE: f64 = 1e9;

/// The least and the greatest sum of a row.
#[derive(Clone, Copy, Default)]
struct Activity {
    least: f64,
    most: f64,
    /// The largest difference that one column makes.
    widest: f64,
}

/// How far a row's sum may rise above its least, and fall below its greatest.
#[derive(Clone, Copy)]
struct Room {
    rise: f64,
    fall: f64,
}

/// Tightens the integers' bounds, and drops the rows that can no longer be violated. Gives the entries that it
/// read, and whether the subproblem may still have a solution.
pub(super) fn propagate(form: &StandardForm, subproblem: &mut Subproblem) -> (usize, bool) {
    let (mut reads, mut activities) = (0, vec![Activity::default(); form.rows()]);
    let mut rooms = vec![Room { rise: f64::INFINITY, fall: f64::INFINITY }; form.rows()];
    for round in 1..=MOST_ROUNDS {
        activities.fill(Activity::default());
        for column in &subproblem.columns {
            if column.lower > column.upper {
                return (reads, false);
            }
            reads += add_activity(form, column, &mut activities);
        }
        let mut may_tighten = false;
        for row in subproblem.rows.iter().map(|row| row.index as usize) {
            let (Activity { least, most, widest }, lower, upper) =
                (activities[row], form.row_lower[row], form.row_upper[row]);
            let room = Room {
                rise: upper - least + tolerance(upper, least.abs()),
                fall: most - lower + tolerance(lower, most.abs()),
            };
            if room.rise < 0.0 || room.fall < 0.0 {
                return (reads, false);
            }
            may_tighten |= room.rise.min(room.fall) < widest;
            rooms[row] = room;
        }
        let mut has_changed = false;
        if may_tighten && round < MOST_ROUNDS {
            for column in subproblem
                .columns
                .iter_mut()
                .filter(|column| column.is_integer && !column.is_fixed())
            {
                has_changed |= tighten(form, column, &rooms);
            }
        }
        subproblem.drop_zeros();
        if !has_changed {
            break;
        }
    }
    // A row that is not basic must stay, or the basis would have a column too many.
    subproblem.rows.retain(|row| {
        let (index, activity) = (row.index as usize, activities[row.index as usize]);
        row.status != BasisStatus::Basic
            || activity.least < form.row_lower[index]
            || activity.most > form.row_upper[index]
    });
    (reads, true)
}

fn add_activity(form: &StandardForm, column: &Column, activities: &mut [Activity]) -> usize {
    let entries = form.entries(column.index as usize);
    let count = entries.len();
    for (row, value) in entries {
        let (at_lower, at_upper) = (value * column.lower, value * column.upper);
        let (least, most) = if value > 0.0 { (at_lower, at_upper) } else { (at_upper, at_lower) };
        let activity = &mut activities[row];
        activity.least += if least.abs() < HUGE { least } else { f64::NEG_INFINITY };
        activity.most += if most.abs() < HUGE { most } else { f64::INFINITY };
        if most - least > activity.widest {
            activity.widest = most - least;
        }
    }
    count
}

/// Says whether it has changed a bound.
fn tighten(form: &StandardForm, column: &mut Column, rooms: &[Room]) -> bool {
    let (width, mut up, mut down) = (column.upper - column.lower, f64::INFINITY, f64::INFINITY);
    for (row, value) in form.entries(column.index as usize) {
        let Room { rise, fall } = rooms[row];
        let (rise, fall) = if value > 0.0 { (rise, fall) } else { (fall, rise) };
        if rise < value.abs() * width {
            up = up.min(rise / value.abs());
        }
        if fall < value.abs() * width {
            down = down.min(fall / value.abs());
        }
    }
    let [up, down] = [up, down].map(|steps| (steps + INTEGRALITY).floor());
    let (lower, upper) = (column.lower, column.upper);
    if up < width {
        column.upper = lower + up;
    }
    if down < width {
        column.lower = upper - down;
    }
    up < width || down < width
}
