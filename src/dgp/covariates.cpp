#include "dgp/covariates.hpp"

#include <fmt/args.h>

#include <boost/random/discrete_distribution.hpp>
#include <boost/random/uniform_int_distribution.hpp>
#include <numeric>

#include "base/shuffle.hpp"
#include "dgp/dynamics.hpp"
#include "linalg/matrix.hpp"
#include "table/levels.hpp"

namespace covlab {

Variate variate_of(const Distribution& distribution, const std::vector<double>& arguments) {
  fmt::dynamic_format_arg_store<fmt::format_context> values;
  for (const double value : arguments) values.push_back(value);
  return {fmt::vformat(distribution.covariate.description, values),
          std::bind_front(distribution.covariate.draw, arguments)};
}

Variate mixture_of(std::vector<Variate> components, const std::vector<double>& weights) {
  Names parts;
  for (std::size_t k = 0; k < weights.size(); ++k) {
    parts.push_back(fmt::format("{} (weight {})", components[k].description, weights[k]));
  }
  const boost::random::discrete_distribution<int> pick(weights);
  return {"a mixture of " + join(parts, " and "),
          [pick, components = std::move(components)](Random& random) {
            return components[pick(random)].draw(random);
          }};
}

Covariate drawn_covariate(const std::string& name, Variate variate) {
  return {{name},
          name + " is " + variate.description,
          [name, draw = std::move(variate.draw)](Table& table, Random& random) {
            Column column{name, std::vector<double>(table.rows())};
            for (double& value : column.values) value = draw(random);
            table.set(std::move(column));
          }};
}

Covariate categorical_covariate(const std::string& name, const Names& levels,
                                const std::vector<double>& p) {
  Names parts;
  for (std::size_t k = 0; k < p.size(); ++k)
    parts.push_back(fmt::format("{} ({:.4g})", levels[k], p[k]));
  const boost::random::discrete_distribution<int> pick(p);
  return {{name}, name + " is one of " + join_some(parts), [=](Table& table, Random& random) {
            std::vector<int> codes(table.rows());
            for (int& code : codes) code = pick(random);
            table.set(with_designed_levels(column_of_levels(name, levels, codes)));
          }};
}

Covariate index_covariate(const std::string& name) {
  return {{name}, name + " counts from 1", [=](Table& table, Random&) {
            Column column{name, std::vector<double>(table.rows())};
            std::iota(column.values.begin(), column.values.end(), 1.0);
            table.set(std::move(column));
          }};
}

Covariate grouped_covariate(const std::string& name, const Names& levels,
                            const std::vector<double>& shares, bool are_counts, bool shuffle,
                            const std::string& place) {
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  const auto add = [=](Table& table, Random& random) {
    const auto rows = static_cast<double>(table.rows());
    if (are_counts && total != rows) {
      reject(
          "{}: the sizes add up to {}, but the design has {}. Correct them, or give shares as "
          "\"p\".",
          place, total, rows);
    }
    std::vector<int> codes;
    double reached = 0;
    for (int k = 0; k < std::ssize(shares); ++k)
      codes.resize(std::llround(rows * (reached += shares[k]) / total), k);
    if (shuffle) covlab::shuffle(codes, random);
    table.set(with_designed_levels(column_of_levels(name, levels, codes)));
  };
  return {{name},
          fmt::format("{} is one of {}, in groups of fixed sizes", name, join_some(levels)),
          add};
}

Covariate joint_normal_covariates(const Names& names, const std::vector<double>& mean,
                                  const std::vector<double>& sd,
                                  const std::vector<double>& correlation,
                                  const std::string& place) {
  const Index size = std::ssize(names);
  const Matrix matrix = Eigen::Map<const Matrix>(correlation.data(), size, size);
  const auto found = cholesky_factor(matrix);
  if (!found || matrix != matrix.transpose() || !matrix.diagonal().isOnes(0)) {
    reject(
        "{}: this is not a correlation matrix. It must be symmetric and positive definite, with "
        "1 on the diagonal.",
        place);
  }
  return {names, join(names) + " are jointly normal",
          [=, factor = *found](Table& table, Random& random) {
            Matrix draws(size, table.rows());
            for (double& draw : draws.reshaped()) draw = random.normal();
            draws = product(factor, draws);
            for (Index k = 0; k < size; ++k) {
              const Vector values = mean[k] + sd[k] * draws.row(k).array();
              table.set({names[k], {values.begin(), values.end()}});
            }
          }};
}

Covariate computed_covariate(const std::string& name, const Formula& formula) {
  return {
      {name},
      name + " is computed from " + join(formula.expression.names()),
      [=](Table& table, Random&) {
        require_names(formula, {}, table);
        Column column{name, formula.expression.evaluate(table)};
        const Names inputs = formula.expression.names();
        for (std::size_t row = 0; row < table.rows(); ++row) {
          const auto lacks = [&](const auto& input) {
            return !is_infinity(input, table) && std::isnan(table.column(input).values[row]);
          };
          if (std::isfinite(column.values[row]) || std::any_of(inputs.begin(), inputs.end(), lacks))
            continue;
          reject(
              "{}: the formula has no finite value in row {}. Look for a logarithm of 0 or "
              "less, or a division by 0.",
              formula.place, row + 1);
        }
        table.set(std::move(column));
      }};
}

Covariate by_group(Covariate covariate, const Names& groups) {
  covariate.description += ", for each " + join(groups, " and ");
  covariate.add = [add = covariate.add, names = covariate.names, groups](Table& table,
                                                                         Random& random) {
    const std::vector<int> owners = numbered_together(table, groups);
    std::vector<std::size_t> firsts;
    for (std::size_t row = 0; row < owners.size(); ++row) {
      if (owners[row] == std::ssize(firsts)) firsts.push_back(row);
    }
    Table part = table.select(firsts);
    add(part, random);
    for (const std::string& name : names)
      table.set(linked(part.column(name), {owners.begin(), owners.end()}, name));
  };
  return covariate;
}

Covariate over_periods(Covariate covariate, const Names& terms, const DataOptions& panel,
                       const std::string& place) {
  if (terms.empty()) return covariate;
  for (const std::string& name : terms) {
    if (!contains(meaningful_terms(panel, terms), name))
      reject(R"({}: {} needs a panel. Give the study "periods".)", place, name);
  }
  const Dynamics dynamics(panel, terms, covariate.names, place);
  covariate.add = [dynamics, inner = covariate](Table& table, Random& random) {
    const Table drawn =
        dynamics.draw(table, [&](Table& part, const auto&, int) { inner.add(part, random); });
    for (const std::string& name : inner.names) table.set(drawn.column(name));
  };
  return covariate;
}

void copy_rows(const Table& source, const std::vector<std::size_t>& rows, const Names& columns,
               bool are_drawn, Table& table) {
  const Table chosen = source.select(rows, columns);
  for (const std::string& name : columns) {
    Column column = chosen.column(name);
    if (are_drawn) column = with_designed_levels(std::move(column));
    column.name = name;
    table.set(std::move(column));
  }
}

Covariate by_alternative(Covariate covariate, const Names& alternatives) {
  const Names names = std::exchange(covariate.names, {});
  for (const std::string& name : names) {
    for (const std::string& alternative : alternatives)
      covariate.names.push_back(fmt::format("{}_{}", name, alternative));
  }
  covariate.description += ", for each alternative";
  covariate.add = [add = covariate.add, names, alternatives](Table& table, Random& random) {
    for (const std::string& alternative : alternatives) {
      const std::string suffix = "_" + alternative;
      Table view = table;
      for (Column column : table.columns()) {
        if (!column.name.ends_with(suffix)) continue;
        column.name.resize(column.name.size() - suffix.size());
        view.set(std::move(column));
      }
      add(view, random);
      for (const std::string& name : names) {
        Column column = view.column(name);
        column.name += suffix;
        table.set(std::move(column));
      }
    }
  };
  return covariate;
}

Covariate copied_covariates(const std::shared_ptr<const Table>& source, const Names& columns,
                            bool resample, const std::string& place) {
  const std::string how = resample ? "rows drawn with replacement from" : "the first rows of";
  return {columns, fmt::format("{} come from {} a file", join_some(columns), how),
          [=](Table& table, Random& random) {
            if (!resample && table.rows() > source->rows()) {
              reject(
                  "{}: {} has {}, but the design needs {}. Lower \"observations\", or set "
                  "\"resample\": true.",
                  place, source->source(), counted(source->rows(), "row"), table.rows());
            }
            const boost::random::uniform_int_distribution<std::size_t> pick(0, source->rows() - 1);
            std::vector<std::size_t> rows(table.rows());
            for (std::size_t k = 0; k < rows.size(); ++k) rows[k] = resample ? pick(random) : k;
            copy_rows(*source, rows, columns, resample, table);
          }};
}

}  // namespace covlab
