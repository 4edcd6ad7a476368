//! How often documents are requested, in classes few enough to sum over.

/// Documents that are about equally popular.
#[derive(Clone, Copy)]
pub(crate) struct Class {
    pub(crate) documents: f64,
    /// Of all of them together.
    pub(crate) bytes: f64,
    pub(crate) requests_each: Count,
}

#[derive(Clone, Copy)]
pub(crate) enum Count {
    Exactly(f64),
    /// The mean of a Poisson count.
    About(f64),
}

#[derive(Clone, Default)]
pub(crate) struct Census(pub(crate) Vec<Class>);

impl Class {
    fn requests_each(&self) -> f64 {
        let (Count::Exactly(count) | Count::About(count)) = self.requests_each;
        count
    }
}

impl Census {
    /// From each document's request count and size.
    pub(crate) fn of_counts(documents: impl Iterator<Item = (u64, u64)>) -> Self {
        let mut sums = hashbrown::HashMap::<u64, (f64, f64)>::new();
        for (requests, size) in documents {
            let (documents, bytes) = sums.entry(requests).or_default();
            (*documents, *bytes) = (*documents + 1.0, *bytes + size as f64);
        }
        let mut sums: Vec<_> = sums.into_iter().collect();
        // Sums of floats repeat only in a fixed order.
        sums.sort_unstable_by_key(|&(requests, _)| requests);
        let class =
            |(requests, (documents, bytes))| Class { documents, bytes, requests_each: Count::Exactly(requests as f64) };
        Self(sums.into_iter().map(class).collect())
    }

    pub(crate) fn requests(&self) -> f64 {
        self.0.iter().map(|class| class.documents * class.requests_each()).sum()
    }

    /// The mean size of a request.
    pub(crate) fn mean_size(&self) -> f64 {
        let bytes: f64 = self.0.iter().map(|class| class.bytes * class.requests_each()).sum();
        if bytes == 0.0 { 0.0 } else { bytes / self.requests() }
    }

    /// The expected distinct documents, and their bytes, in a random `share` of the requests.
    pub(crate) fn distinct(&self, share: f64) -> (f64, f64) {
        self.0.iter().fold((0.0, 0.0), |(documents, bytes), class| {
            let seen = match class.requests_each {
                Count::Exactly(count) => 1.0 - (1.0 - share).powf(count),
                Count::About(mean) => -(-share * mean).exp_m1(),
            };
            (documents + seen * class.documents, bytes + seen * class.bytes)
        })
    }
}
