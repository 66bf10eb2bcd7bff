#include "study/moment_test.hpp"

#include "models/moments.hpp"
#include "sample/sampling_design.hpp"

namespace covlab {

AgreementWithDgp moment_test(const Model& model, const DataSource& source) {
  AgreementWithDgp result;
  Names names;
  std::vector<std::array<double, 2>> sums;  // of each moment's totals by unit, and of their squares
  for (int replication = 1; result.wants_more(replication); ++replication) {
    const Moments moments = model.moments(source.draw(replication));
    const Vector natural = true_point(moments.problem.parameters, source.truth());
    if (natural.size() == 0) return {};
    const Groups units(moments.problem.sample, true);
    const Matrix totals = units.totals(moments.rows_at(natural));
    for (int m = 0; m < totals.cols(); ++m) {
      // The data sets of a dynamic panel need not all have the same moments.
      add_once(names, moments.names[m]);
      sums.resize(names.size());
      auto& [sum, squares] = sums[index_of(names, moments.names[m])];
      sum += totals.col(m).sum();
      squares += totals.col(m).squaredNorm();
    }
    result.rows += moments.problem.sample.table().rows();
  }
  Names faults;
  for (std::size_t m = 0; m < sums.size(); ++m) {
    const double z = sums[m][0] / std::sqrt(sums[m][1]);
    if (!std::isfinite(sums[m][0])) faults.push_back(names[m] + " (no value)");
    if (std::abs(z) > AgreementWithDgp::significant)
      faults.push_back(fmt::format("{} (z = {:.1f})", names[m], z));
  }
  if (!faults.empty())
    result.fault = fmt::format("at the truth the mean is not 0 for {}, so the estimates are biased",
                               join_some(faults));
  return result;
}

}  // namespace covlab
