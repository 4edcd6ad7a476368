//! Means with their uncertainty.

use super::student;
use crate::results::Estimate;

/// How many stretches a single run is cut into.
pub(crate) const BATCHES: u64 = 10;

/// The mean of independent `samples`, with its 95% interval if there are several.
pub(crate) fn estimate(samples: &[f64]) -> Estimate {
    // Summed from the first sample, so that the mean of equal samples is exactly their value.
    let first = samples.first().copied().unwrap_or_default();
    let count = samples.len().max(1) as f64;
    let mean = first + samples.iter().map(|sample| sample - first).sum::<f64>() / count;
    let ci95 = (samples.len() > 1).then(|| {
        let variance = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let margin = student::t95(samples.len() - 1) * (variance / count).sqrt();
        (mean - margin, mean + margin)
    });
    Estimate { mean, ci95 }
}

/// `whole` is a difference over a whole run, and `batches` the same difference in a few stretches of it.
///
/// The interval holds the values that a test by flipping signs would not reject, which lie between two ranks among the
/// means of all subsets. Unlike Student's, it does not let a stretch with a very large difference hide a steady sign.
/// There is none with under six batches, which agree by chance too often.
pub(crate) fn by_batches(whole: f64, batches: &[f64]) -> Option<Estimate> {
    let subsets = 1usize << batches.len();
    let mean = |members: usize| {
        let sum: f64 = batches.iter().enumerate().filter(|(index, _)| members >> index & 1 == 1).map(|it| it.1).sum();
        sum / f64::from(members.count_ones())
    };
    let mut means: Vec<_> = (1..subsets).map(mean).collect();
    means.sort_by(f64::total_cmp);
    // The means cut the line into `subsets` parts of equal chance, of which 2.5% may lie beyond each end.
    let beyond = (subsets / 40).checked_sub(1)?;
    Some(Estimate { mean: whole, ci95: Some((means[beyond].min(whole), means[means.len() - 1 - beyond].max(whole))) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_is_students() {
        // The standard deviation is the root of 2.5, and t is 2.776445 at 4 degrees of freedom.
        let Estimate { mean, ci95 } = estimate(&[1.0, 2.0, 3.0, 4.0, 5.0]);
        let (low, high) = ci95.unwrap();
        assert_eq!(mean, 3.0);
        assert!((low - 1.036757).abs() < 1e-6 && (high - 4.963243).abs() < 1e-6, "{low} {high}");
    }

    #[test]
    fn batches_of_pure_noise_exclude_zero_for_under_a_twentieth_of_their_signs() {
        let sizes = [0.3, 1.1, 0.7, 41.0, 2.3, 0.13, 5.9, 1.7, 0.53, 3.1];
        for count in 6..=sizes.len() {
            let excludes_zero = |signs: &usize| {
                let signed = |index: usize| if signs >> index & 1 == 1 { sizes[index] } else { -sizes[index] };
                let batches = Vec::from_iter((0..count).map(signed));
                let (low, high) = by_batches(estimate(&batches).mean, &batches).unwrap().ci95.unwrap();
                low > 0.0 || high < 0.0
            };
            let share = (0..1 << count).filter(excludes_zero).count() as f64 / f64::from(1 << count);
            assert!((0.03..=0.05).contains(&share), "{count}: {share}");
        }
        assert_eq!(by_batches(1.0, &[1.0; 5]), None);
    }
}
