// For normal coefficients, E(β | rows) = μ + Ω ∂log L/∂μ (Tweedie's formula; Efron 2011). So the
// scores give the means, whether the likelihood is exact or integrated by points.
#include "models/system/people.hpp"

#include "models/mixture.hpp"
#include "models/system/likelihood.hpp"

namespace covlab::systems {
namespace {

/// A row for each unit and a column for each of `reported`, in one class.
Matrix means_in_class(const Layout& layout, const std::vector<int>& reported, const Table& people,
                      const Vector& natural, const Matrix& scores) {
  const std::vector<int> targets = layout.between.targets();
  Matrix means = layout.recentring().stated(natural).transpose().replicate(scores.rows(), 1);
  means(Eigen::all, targets) +=
      product(scores(Eigen::all, targets), layout.between.covariance(natural));
  for (std::size_t z = 0; z < layout.residuals.size(); ++z) {
    if (!contains(targets, layout.residuals[z])) continue;
    const Differentiated mean(layout.spec->latents[z].mean, layout.coefficients);
    means.col(layout.residuals[z]) +=
        to_vector(mean.formula.expression.evaluate(people, mean.values_at(natural)));
  }
  return means(Eigen::all, reported);
}

}  // namespace

Table conditional_means(const std::shared_ptr<const Layout>& layout,
                        const LikelihoodOptions& options, const Problem& problem,
                        const Vector& natural, const Rule& rule) {
  const Sample& sample = problem.sample;
  const Units units = sample.units();
  const Table people = sample.table().select(units.first_rows());
  const std::optional<Classes>& classes = layout->classes;
  std::vector<int> reported = first_integers(static_cast<int>(layout->coefficients.size()));
  std::erase_if(reported, [&, targets = layout->between.targets()](int p) {
    return !contains(targets, p) && !(classes && contains(classes->split(), p));
  });

  const int count = classes ? classes->count() : 1;
  const auto likelihood = classes ? one_class_likelihood(layout, sample.table(), units,
                                                         layout->spec->all_outcomes(), options)
                                  : problem.likelihood;
  const auto rows = static_cast<Index>(people.rows());
  const Matrix log_shares =
      classes ? classes->log_shares(natural, classes->design(people)) : Matrix::Zero(rows, 1);
  const Index size = std::ssize(reported);
  Mixture mixture(rows, size + count);
  for (int c = 0; c < count; ++c) {
    const Vector own = classes ? classes->of_class(natural, c) : natural;
    const Evaluation found =
        likelihood->evaluate(own, Want::scores, classes ? rule.classes.at(c) : rule);
    Matrix columns = Matrix::Zero(rows, size + count);
    columns.leftCols(size) = means_in_class(*layout, reported, people, own, found.scores);
    columns.col(size + c).setOnes();
    mixture.add(found.unit_values + log_shares.col(c), columns);
  }

  Names names;
  for (const int p : reported)
    names.push_back(layout->is_residual(p)
                        ? layout->spec->latents[index_of(layout->residuals, p)].name
                        : layout->coefficients[p]);
  for (int c = 0; classes && c < count; ++c) names.push_back(fmt::format("P(class={})", c + 1));
  const Matrix means = mixture.scores();
  Table table = sample.identify(units.first_rows());
  for (Index k = 0; k < std::ssize(names); ++k)
    table.set({names[k], {means.col(k).begin(), means.col(k).end()}});
  return table;
}

}  // namespace covlab::systems
