//! The linear assignment problem, by shortest augmenting paths.

/// The least cost of giving each row of the square matrix `costs` a column of its own. It leaves the reduced costs
/// there: how much each pair would add at least.
pub fn reduce(costs: &mut [i64], size: usize) -> i64 {
    // The column `size` is where each new row starts.
    let (mut row_prices, mut column_prices) = (vec![0; size], vec![0; size + 1]);
    let (mut owners, mut before) = (vec![usize::MAX; size + 1], vec![size; size]);
    for row in 0..size {
        let (mut distances, mut is_reached) = (vec![i64::MAX; size], vec![false; size + 1]);
        let mut column = size;
        owners[size] = row;
        while owners[column] != usize::MAX {
            is_reached[column] = true;
            let (from, mut nearest) = (owners[column], (i64::MAX, size));
            for other in (0..size).filter(|&other| !is_reached[other]) {
                let distance = costs[from * size + other] - row_prices[from] - column_prices[other];
                if distance < distances[other] {
                    (distances[other], before[other]) = (distance, column);
                }
                nearest = nearest.min((distances[other], other));
            }
            for other in 0..=size {
                if is_reached[other] {
                    row_prices[owners[other]] += nearest.0;
                    column_prices[other] -= nearest.0;
                } else {
                    distances[other] -= nearest.0;
                }
            }
            column = nearest.1;
        }
        while column != size {
            owners[column] = owners[before[column]];
            column = before[column];
        }
    }
    for (place, cost) in costs.iter_mut().enumerate() {
        *cost -= row_prices[place / size] + column_prices[place % size];
    }
    -column_prices[size]
}
