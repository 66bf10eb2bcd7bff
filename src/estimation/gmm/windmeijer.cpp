#include "estimation/gmm/windmeijer.hpp"

namespace covlab::gmm {

// D is K₂ times the slopes of Sa, for a = Wg at the second step. S is Σ gᵢgᵢ' over the units at the
// first, so those are Σ Gᵢ(gᵢ'a) + gᵢ(a'Gᵢ).
Matrix windmeijer_variance(const Moments& moments, const Groups& units, const Step& first,
                           const Step& second) {
  const Index size = first.natural.size();
  const Vector a = product(
      second.factor,
      product(second.factor.transpose(), moments.sums_at(second.natural, units.weights).col(0)));
  const Matrix totals = units.totals(moments.rows_at(first.natural));
  const Vector shares = product(totals, a).cwiseQuotient(units.copies);
  Matrix by_row = Matrix::Zero(units.weights.size(), size);
  for (const MomentBlock& block : moments.blocks)
    by_row += Vector(product(block.instruments, a(block.positions))).asDiagonal() *
              block.residual(first.natural).slopes;
  const Matrix slopes =
      moments.sums_at(first.natural, units.weights.cwiseProduct(shares(units.of_row)))
          .rightCols(size) +
      cross_product(totals, units.copies.cwiseInverse(), units.totals(by_row));
  const Matrix d = product(second.response, slopes);
  const Matrix variance = outer_product(totals, units.copies.cwiseInverse());
  const Matrix usual = congruent(variance, second.response.transpose());
  const Matrix cross = product(d, usual);
  return usual + cross + cross.transpose() +
         congruent(variance, product(d, first.response).transpose());
}

}  // namespace covlab::gmm
