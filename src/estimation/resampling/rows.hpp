// Resamples of a sample's clusters. Where it names none, those are its people, or else its rows.
#pragma once

#include "covlab/random.hpp"
#include "sample/sample.hpp"

namespace covlab {

/// How many each cluster stands for.
std::vector<double> frequencies_of_clusters(const Sample& sample);

/// For the pairs bootstrap.
Table drawn_with_replacement(const Sample& sample, Random& random);

/// For the jackknife. One that stands for several loses one of them.
Table without_cluster(const Sample& sample, int cluster);

}  // namespace covlab
