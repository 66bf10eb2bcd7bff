// For normal coefficients, E(β | rows) = μ + Ω ∂log L/∂μ (Tweedie's formula; Efron 2011). So the
// scores give the means, whether the likelihood is exact or integrated by points.
#include "models/common/people.hpp"

#include "models/heterogeneity/mixture.hpp"

namespace covlab {
namespace {

/// A row for each unit and a column for each parameter, in one class.
Matrix means_in_class(const CommonLayout& layout, const Definitions& latents, const Table& people,
                      const Recentring& recentring, const Vector& natural, const Matrix& scores) {
  const std::vector<int> targets = layout.between.targets();
  const Vector stated = recentring.stated(natural);
  Matrix means = stated.transpose().replicate(scores.rows(), 1);
  const Matrix map = submatrix(recentring.matrix(natural.size()), targets);
  means(Eigen::indexing::all, targets) +=
      product(scores(Eigen::indexing::all, targets),
              product(layout.between.covariance(natural), map.transpose()));
  Values coefficients;
  for (const std::string& name : layout.coefficients)
    coefficients[name] = stated[layout.parameters.position(name)];
  for (std::size_t z = 0; z < layout.residuals.size(); ++z) {
    if (contains(targets, layout.residuals[z]))
      means.col(layout.residuals[z]) +=
          to_vector(latents[z].formula.expression.evaluate(people, coefficients));
  }
  return means;
}

}  // namespace

Table conditional_means(const CommonLayout& layout, const Definitions& latents,
                        const Likelihood& one_class, const Problem& problem, const Vector& natural,
                        const Rule& rule) {
  const Sample& sample = problem.sample;
  const Units units = sample.units();
  const Table people = sample.table().select(units.first_rows());
  const std::optional<Classes>& classes = layout.classes;
  std::vector<int> reported = first_integers(static_cast<int>(layout.coefficients.size()));
  std::erase_if(reported, [&, targets = layout.between.targets()](int p) {
    return !contains(targets, p) && !(classes && contains(classes->split(), p));
  });

  const int count = classes ? classes->count() : 1;
  const auto rows = static_cast<Index>(people.rows());
  const Matrix log_shares =
      classes ? classes->log_shares(natural, classes->design(people)) : Matrix::Zero(rows, 1);
  const Index size = std::ssize(reported);
  Mixture mixture(rows, size + count);
  for (int c = 0; c < count; ++c) {
    const Vector own = classes ? classes->of_class(natural, c) : natural;
    const Evaluation found =
        one_class.evaluate(own, Want::scores, classes ? classes->rule_of(rule, c) : rule);
    Matrix columns = Matrix::Zero(rows, size + count);
    columns.leftCols(size) = means_in_class(layout, latents, people, problem.estimands.recentring(),
                                            own, found.scores)(Eigen::indexing::all, reported);
    columns.col(size + c).setOnes();
    mixture.add(found.unit_values + log_shares.col(c), columns);
  }

  Names names;
  for (const int p : reported)
    names.push_back(layout.is_residual(p) ? latents[index_of(layout.residuals, p)].name
                                          : layout.coefficients[p]);
  for (int c = 0; classes && c < count; ++c) names.push_back(fmt::format("P(class={})", c + 1));
  const Matrix means = mixture.scores();
  Table table = sample.identify(units.first_rows());
  for (Index k = 0; k < std::ssize(names); ++k)
    table.set({names[k], {means.col(k).begin(), means.col(k).end()}});
  return table;
}

}  // namespace covlab
