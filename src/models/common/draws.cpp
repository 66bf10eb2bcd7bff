#include "models/common/draws.hpp"

namespace covlab {
namespace {

/// Each person's class, by the regressors of their first row.
std::vector<int> draw_classes(const CommonLayout& layout, const Vector& natural,
                              const Table& covariates, Random& random) {
  Sample sample(covariates, {.person = layout.common->data.person}, layout.common->classes.on);
  const std::vector<int> people = sample.people();
  sample.make_panel();
  for (const std::string& name : layout.common->classes.on) sample.require_same_for_person(name);
  const Matrix log_shares = layout.classes->log_shares(
      natural, layout.classes->design(sample.table().select(sample.units().first_rows())));
  std::vector<int> drawn;
  for (Index person = 0; person < log_shares.rows(); ++person) {
    double left = random.uniform();
    int c = 0;
    while (c + 1 < log_shares.cols() && (left -= std::exp(log_shares(person, c))) >= 0) ++c;
    drawn.push_back(c);
  }
  std::vector<int> by_row;
  for (const int person : people) by_row.push_back(drawn[person]);
  return by_row;
}

}  // namespace

void add_own_coefficients(const CommonLayout& layout, const Vector& natural, Random& random,
                          Table& data) {
  const Sample sample(data, {.person = layout.common->data.person}, {});
  std::map<int, Vector> own;
  const auto deviate = [&](const std::vector<int>& targets, const Matrix& factor,
                           const std::vector<int>& owners) {
    Matrix draws(targets.size(), 1 + *std::max_element(owners.begin(), owners.end()));
    for (double& draw : draws.reshaped()) draw = random.normal();
    draws = product(factor, draws);
    for (int k = 0; k < draws.rows(); ++k)
      own.try_emplace(targets[k], Vector::Constant(std::ssize(owners), natural[targets[k]]))
          .first->second += draws(k, owners).transpose();
  };
  Normals latents = layout.between;
  std::erase_if(latents.groups, [&](const CorrelatedGroup& group) {
    return !layout.is_residual(group.members[0]);
  });
  if (!layout.random_covariances.empty())
    deviate(layout.random_covariances[0].random().positions,
            layout.random_covariances[0].factor(natural).value(), sample.people());
  if (!latents.empty())
    deviate(latents.targets(), latents.factor(natural).value(), sample.people());
  if (const Normals& within = layout.within; !within.empty())
    deviate(within.targets(), within.factor(natural).value(),
            first_integers(static_cast<int>(data.rows())));
  for (const auto& [p, values] : own)
    data.set({layout.coefficients[p], {values.begin(), values.end()}});
}

Table draw_over_classes(const CommonLayout& layout, const Vector& natural, const DrawClass& draw,
                        const Table& covariates, Random& random) {
  if (!layout.classes) return draw(natural, covariates, random);
  const std::vector<int> classes = draw_classes(layout, natural, covariates, random);
  const Random first = random;
  Table data = draw(natural, covariates, random);
  for (int c = 1; c < layout.classes->count(); ++c) {
    const Table own = draw(layout.classes->of_class(natural, c), covariates, random = first);
    for (Column column : std::vector(data.columns())) {
      const std::vector<double>& values = own.column(column.name).values;
      for (std::size_t row = 0; row < classes.size(); ++row) {
        if (classes[row] == c) column.values[row] = values[row];
      }
      data.set(std::move(column));
    }
  }
  return data;
}

void require_panel(const CommonSpec& spec, bool needs_people, const Table& covariates,
                   const std::string& place) {
  if (!spec.data.period.empty() && covariates.find(spec.data.period) == nullptr)
    reject("{}: the model has periods, in '{}'. Say how many each person has with study.periods.",
           place, spec.data.period);
  if (needs_people && covariates.find(spec.data.person) == nullptr)
    reject("{}: the model has people, in '{}'. Say how many choices each makes with study.menus.",
           place, spec.data.person);
}

}  // namespace covlab
