#include "study/moment_test.hpp"

#include "models/moments.hpp"
#include "sample/sampling_design.hpp"

namespace covlab {

AgreementWithDgp moment_test(const Model& model, const DataSource& source) {
  AgreementWithDgp result;
  Names names;
  Matrix sums;  // of each moment's totals by unit, and of their squares
  for (int replication = 1; result.wants_more(replication); ++replication) {
    const Moments moments = model.moments(source.draw(replication));
    const Vector natural = true_point(moments.problem.parameters, source.truth());
    if (natural.size() == 0) return {};
    const Groups units(moments.problem.sample, true);
    const Matrix totals = units.totals(moments.rows_at(natural));
    if (names.empty()) sums.setZero(2, totals.cols());
    names = moments.names;
    sums.row(0) += totals.colwise().sum();
    sums.row(1) += totals.colwise().squaredNorm();
    result.rows += moments.problem.sample.table().rows();
  }
  Names faults;
  for (Index m = 0; m < sums.cols(); ++m) {
    const double z = sums(0, m) / std::sqrt(sums(1, m));
    if (!std::isfinite(sums(0, m))) faults.push_back(names[m] + " (no value)");
    if (std::abs(z) > AgreementWithDgp::significant)
      faults.push_back(fmt::format("{} (z = {:.1f})", names[m], z));
  }
  if (!faults.empty())
    result.fault = fmt::format("at the truth the mean is not 0 for {}, so the estimates are biased",
                               join_some(faults));
  return result;
}

}  // namespace covlab
