#include "models/mixed_logit/model.hpp"

#include <numeric>

#include "models/problem.hpp"
#include "normal/point_set.hpp"
#include "normal/scalar.hpp"

namespace covlab::mixed_logit {
namespace {

constexpr int prediction_draws = 1024;

std::string pair_name(std::string_view function, const std::string& a, const std::string& b) {
  return fmt::format("{}({},{})", function, a, b);
}

Names random_names(const Spec& spec) {
  Names names;
  for (const int k : spec.random) names.push_back(spec.logit.parameters[k]);
  return names;
}

int block_of(const Blocks& blocks, int coefficient) {
  for (int b = 0; b < std::ssize(blocks); ++b) {
    if (contains(blocks[b], coefficient)) return b;
  }
  return -1;
}

bool together(const Blocks& blocks, int a, int b) {
  return block_of(blocks, a) >= 0 && block_of(blocks, a) == block_of(blocks, b);
}

systems::Spec without_random(const Spec& spec) {
  systems::Spec rest = spec.logit;
  const Names random = random_names(spec);
  std::erase_if(rest.parameters, [&](const std::string& name) { return contains(random, name); });
  std::erase_if(rest.fixed, [&](const Assignment& held) { return contains(random, held.name); });
  rest.start.clear();
  return rest;
}

/// Sets the random coefficients' columns from a column of `draws` for each person.
void set_coefficients(Table& table, const Names& names, const Matrix& draws,
                      const std::vector<int>& person) {
  for (Index k = 0; k < draws.rows(); ++k) {
    Column column{names[k]};
    for (const int owner : person) column.values.push_back(draws(k, owner));
    table.set(std::move(column));
  }
}

/// The true covariance, stated by cov(a,b), or by sd(a) and corr(a,b).
Matrix true_covariance(const Spec& spec, const Values& given, const std::string& place) {
  const Names names = random_names(spec);
  const auto stated = [&](const std::string& name) {
    const auto found = given.find(parameter_key(name));
    return found == given.end() ? missing : found->second;
  };
  const int size = static_cast<int>(names.size());
  Matrix covariance(size, size);
  for (int i = 0; i < size; ++i) {
    for (int j = i; j >= 0; --j) {
      const double implied =
          i == j ? stated("sd(" + names[i] + ")") * std::abs(stated("sd(" + names[i] + ")"))
                 : stated(pair_name("corr", names[j], names[i])) *
                       std::sqrt(covariance(i, i) * covariance(j, j));
      const std::string name = pair_name("cov", names[j], names[i]);
      double value = std::isnan(stated(name)) ? implied : stated(name);
      const bool free = together(spec.blocks, spec.random[i], spec.random[j]);
      if (std::isnan(value) && !free) value = 0;
      if (std::isnan(value))
        reject("{}: there is no true value for {}. Add it, or the sd or corr that implies it.",
               place, name);
      if (std::abs(value - implied) > 1e-9)
        reject("{}: {} is {}, but sd and corr imply {}. Give one of the two.", place, name, value,
               implied);
      if (!free && value != 0)
        reject("{}: the true {} is {}, but \"blocks\" holds it at 0. Make them agree.", place, name,
               value);
      covariance(i, j) = covariance(j, i) = value;
    }
  }
  return covariance;
}

/// The smallest blocks that hold every covariance that is not 0.
Blocks blocks_of(const Spec& spec, const Matrix& covariance) {
  std::vector<int> label(spec.random.size());
  std::iota(label.begin(), label.end(), 0);
  for (int i = 0; i < covariance.rows(); ++i) {
    for (int j = 0; j < i; ++j) {
      if (covariance(i, j) != 0) std::replace(label.begin(), label.end(), +label[i], +label[j]);
    }
  }
  Blocks blocks(label.size());
  for (int i = 0; i < covariance.rows(); ++i) {
    if (covariance(i, i) > 0) blocks[label[i]].push_back(spec.random[i]);
  }
  std::erase(blocks, std::vector<int>());
  return blocks;
}

}  // namespace

std::optional<Matrix> loose_factor(Matrix covariance) {
  const Vector constant = (covariance.cwiseAbs().rowwise().sum().array() == 0).cast<double>();
  covariance.diagonal() += constant;
  auto factor = cholesky_factor(covariance);
  if (factor) factor->diagonal() -= constant;
  return factor;
}

MixedLogit::MixedLogit(Spec stated)
    : spec(std::move(stated)),
      pooled_(systems::make_model(spec.logit)),
      given_coefficients_(systems::make_model(without_random(spec))) {
  Names known = names_of(reported(spec.blocks));
  known.resize(known.size() - spec.derived.size());
  for (const Derived& derived : spec.derived) {
    if (contains(known, derived.name))
      reject("{}: '{}' is a parameter already. Rename it.", derived.formula.place, derived.name);
    for (const std::string& name : derived.formula.expression.names()) {
      if (!contains(known, name))
        reject("{}: '{}' is not a parameter. {}", derived.formula.place, name,
               suggestion(name, known));
    }
    known.push_back(derived.name);
  }
}

std::vector<Estimate> MixedLogit::reported(const Blocks& blocks) const {
  std::vector<Estimate> all = pooled_->outline({});
  const Names names = random_names(spec);
  const auto add = [&](const std::string& name, std::size_t i, std::size_t j) {
    const bool free = together(blocks, spec.random[i], spec.random[j]);
    all.push_back({name, free ? missing : 0, missing, !free});
  };
  for (std::size_t i = 0; i < names.size(); ++i) {
    for (std::size_t j = i; j < names.size(); ++j) add(pair_name("cov", names[i], names[j]), i, j);
  }
  for (std::size_t i = 0; i < names.size(); ++i) add("sd(" + names[i] + ")", i, i);
  for (std::size_t i = 0; i < names.size(); ++i) {
    for (std::size_t j = i + 1; j < names.size(); ++j)
      add(pair_name("corr", names[i], names[j]), i, j);
  }
  for (const Derived& derived : spec.derived) all.push_back({derived.name});
  return all;
}

Matrix MixedLogit::values(const Matrix& means, const Matrix& covariances) const {
  const Names names = names_of(reported(spec.blocks));
  const int size = static_cast<int>(spec.random.size());
  Matrix all(means.rows(), names.size());
  all.leftCols(means.cols()) = means;
  Index next = means.cols();
  for (int i = 0; i < size; ++i) {
    for (int j = i; j < size; ++j) all.col(next++) = covariances.col(triangle(i, j));
  }
  const Index sd = next;
  for (int i = 0; i < size; ++i) all.col(next++) = covariances.col(triangle(i, i)).cwiseSqrt();
  for (int i = 0; i < size; ++i) {
    for (int j = i + 1; j < size; ++j) {
      all.col(next++) = covariances.col(triangle(i, j)).array() /
                        (all.col(sd + i).array() * all.col(sd + j).array()).max(1e-300);
    }
  }
  for (const Derived& derived : spec.derived) {
    Table table(all.rows());
    for (const std::string& name : derived.formula.expression.names()) {
      const Vector column = all.col(index_of(names, name));
      table.set({name, {column.begin(), column.end()}});
    }
    all.col(next++) = to_vector(derived.formula.expression.evaluate(table));
  }
  return all;
}

std::string MixedLogit::partition_text(const Blocks& blocks) const {
  Names parts;
  for (const std::vector<int>& block : blocks) {
    Names names;
    for (const int k : block) names.push_back(spec.logit.parameters[k]);
    std::sort(names.begin(), names.end());
    parts.push_back("{" + join(names, ",") + "}");
  }
  std::sort(parts.begin(), parts.end());
  return parts.empty() ? "{}" : join(parts, "");
}

Problem MixedLogit::bind(const Table& data, const LikelihoodOptions& options) const {
  Problem problem = pooled_->bind(data, options);
  problem.model = shared_from_this();
  return problem;
}

Simulator MixedLogit::simulator(const Table& covariates, const Truth& truth,
                                const ErrorShape& errors) const {
  const Names all = names_of(reported(spec.blocks));
  const Names names = random_names(spec);
  Names keys;
  for (std::size_t p = 0; p + spec.derived.size() < all.size(); ++p)
    keys.push_back(parameter_key(all[p]));
  Truth means{{}, truth.place};
  Values given;
  for (const Assignment& value : truth.values) {
    if (!contains(keys, parameter_key(value.name))) {
      reject("{}: the model has no parameter '{}'. {}", value.place, value.name,
             suggestion(value.name, keys));
    }
    given[parameter_key(value.name)] = value.value;
    if (contains(spec.logit.parameters, value.name)) means.values.push_back(value);
  }
  const Values checked = pooled_->simulator(covariates, means, errors).truth;
  Vector mean(spec.logit.parameters.size());
  for (Index k = 0; k < mean.size(); ++k)
    mean[k] = checked.at(parameter_key(spec.logit.parameters[k]));
  const Matrix covariance = true_covariance(spec, given, truth.place);
  const auto factor = loose_factor(covariance);
  if (!factor)
    reject("{}: the true covariance of {} is not positive definite. Make the covariances smaller.",
           truth.place, join_some(names));
  const std::string& person = spec.logit.data.person;
  if (!person.empty() && covariates.find(person) == nullptr) {
    reject("{}: the model has people, in '{}'. Say how many choices each makes with study.menus.",
           truth.place, person);
  }

  Table example = covariates;
  set_coefficients(example, names, mean(spec.random), std::vector(example.rows(), 0));
  std::erase_if(means.values, [&](const Assignment& value) { return contains(names, value.name); });
  Simulator result = given_coefficients_->simulator(example, means, errors);
  result.draw = [choose = result.draw, names, person, centre = Vector(mean(spec.random)),
                 factor = *factor](const Table& drawn, Random& random) {
    std::vector<int> owners = Sample(drawn, {{}, "", person}, {}).clusters();
    for (int row = static_cast<int>(owners.size()); row < static_cast<int>(drawn.rows()); ++row)
      owners.push_back(row);
    Matrix draws(centre.size(), 1 + *std::max_element(owners.begin(), owners.end()));
    for (double& draw : draws.reshaped()) draw = random.normal();
    Table table = drawn;
    set_coefficients(table, names, product(factor, draws).colwise() + centre, owners);
    const Table chosen = choose(table, random);
    Table data(chosen.rows(), chosen.source());
    for (const Column& column : chosen.columns()) {
      if (!contains(names, column.name)) data.set(column);
    }
    return data;
  };
  Matrix lower(1, triangle(static_cast<int>(names.size()), 0));
  for (int i = 0; i < covariance.rows(); ++i)
    lower.middleCols(triangle(i, 0), i + 1) = covariance.row(i).head(i + 1);
  const Matrix true_values = values(mean.transpose(), lower);
  for (Index p = 0; p < true_values.cols(); ++p) {
    if (std::isfinite(true_values(0, p))) result.truth[parameter_key(all[p])] = true_values(0, p);
  }
  result.facts["partition"] = partition_text(blocks_of(spec, covariance));
  return result;
}

std::vector<Estimate> MixedLogit::outline(const LikelihoodOptions& /*options*/) const {
  return reported(spec.blocks);
}

/// The choice probabilities of a new person, at the estimated population.
Table MixedLogit::predict(const Fit& fit, const Table& data, const PredictOptions& options) const {
  const Names names = random_names(spec);
  Values estimates;
  for (const Estimate& parameter : fit.parameters) {
    if (!parameter.name.starts_with("sd(") && !parameter.name.starts_with("corr("))
      estimates[parameter_key(parameter.name)] = parameter.estimate;
  }
  const Matrix factor = loose_factor(true_covariance(spec, estimates, "the saved fit")).value();
  const normal::PointSet& points =
      normal::sobol_points(static_cast<int>(names.size()), prediction_draws);
  Table table = data;
  std::vector<Column> sums;
  for (std::size_t point = 0; point < points.count; ++point) {
    Vector draw(names.size());
    for (Index k = 0; k < draw.size(); ++k)
      draw[k] = normal::quantile(points.coordinates[k * points.count + point] - 1 +
                                 0.5 / prediction_draws);
    draw = product(factor, draw);
    for (Index k = 0; k < draw.size(); ++k) draw[k] += estimates.at(parameter_key(names[k]));
    set_coefficients(table, names, draw, std::vector(table.rows(), 0));
    const Table probabilities = given_coefficients_->predict(fit, table, options);
    sums.resize(probabilities.columns().size(), {"", std::vector(table.rows(), 0.0)});
    for (std::size_t c = 0; c < sums.size(); ++c) {
      sums[c].name = probabilities.columns()[c].name;
      for (std::size_t row = 0; row < table.rows(); ++row)
        sums[c].values[row] += probabilities.columns()[c].values[row] / prediction_draws;
    }
  }
  Table out(data.rows());
  for (Column& column : sums) out.set(std::move(column));
  return out;
}

Structure MixedLogit::structure() const {
  Structure result = pooled_->structure();
  result.random_coefficients = static_cast<int>(spec.random.size());
  return result;
}

Names MixedLogit::describe() const {
  Names text = pooled_->describe();
  text[0] = fmt::format(
      "The model is a mixed logit. Its normally distributed coefficients form the blocks {}.",
      partition_text(spec.blocks));
  return text;
}

}  // namespace covlab::mixed_logit
