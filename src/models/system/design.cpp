#include "models/system/design.hpp"

#include <functional>

#include "covlab/random.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

// Loadings are moved by about this, so that equal starts make no columns alike.
constexpr double loading_jitter = 0.01;
// Columns are suspect when the others explain all but this share of one's sum of squares, and a
// suspect is recentred below the second.
constexpr double nearly_collinear = 1e-4;
constexpr double recentred_below = 10 * nearly_collinear;
// A column has a part in a dependence when that part is this many times what is left over.
constexpr double involved_above = 1e3;
// They are collinear when what is left of one is this small beside its variation, which is how
// finely single precision or a file's decimals keep a sum of columns, or this small beside its
// size.
constexpr double of_variation = 1e-7;
constexpr double of_size = 1e-13;

/// Whether the slope by that coefficient varies, in some formula, with a free or a random one that
/// is not in `apart`.
bool slope_varies(const Layout& layout, int p, const std::vector<int>& apart) {
  const std::vector<int> random = (layout.between + layout.within).targets();
  for (const Equation& equation : layout.equations) {
    for (const Differentiated* formula : {&equation.mean, &equation.direct}) {
      const int k = formula->linear ? -1 : index_of(formula->parameters, p);
      for (const std::string& name : k < 0 ? Names() : formula->derivatives[k].names()) {
        const int other = index_of(layout.coefficients, name);
        if (other < 0 || contains(apart, other)) continue;
        if (!layout.parameters[other].fixed || contains(random, other)) return true;
      }
    }
  }
  return false;
}

bool is_constant_term(const Layout& layout, int p) {
  return std::all_of(layout.equations.begin(), layout.equations.end(), [&](const Equation& one) {
    const int k = index_of(one.direct.parameters, p);
    return k < 0 ? !contains(one.mean.parameters, p) : one.direct.derivatives[k].names().empty();
  });
}

/// The columns, net of what cannot matter: a shift of all utilities, or one that the cuts absorb.
class NetColumns {
 public:
  /// Receives some rows of the columns `at`, which are positions in `coefficients`.
  using Visit = std::function<void(const std::vector<int>& at, const Matrix& rows)>;

  NetColumns(const Layout& layout, Vector natural) : layout_(layout), point_(std::move(natural)) {
    // Loadings show in the covariance too, so the means alone do not decide about them.
    const std::vector<int> loadings = layout.loadings();
    Random random("a point in general position");
    for (int p = 0; p < std::ssize(layout.coefficients); ++p) {
      if (layout.parameters.is_restricted(p)) continue;
      if (contains(loadings, p)) {
        point_[p] += loading_jitter * (1 + random.uniform());
      } else if (!slope_varies(layout, p, loadings)) {
        coefficients.push_back(p);
      }
    }
    const auto others = std::stable_partition(coefficients.begin(), coefficients.end(),
                                              [&](int p) { return is_constant_term(layout, p); });
    constants = others - coefficients.begin();
  }

  void for_each_part(const Visit& visit) {
    raw.setZero(std::ssize(coefficients));
    source(visit);
  }

  std::function<void(const Visit&)> source;  ///< calls one of the two below
  std::vector<int> coefficients;             ///< constant terms first
  Index constants = 0;
  Vector raw;                  ///< each column's sum of squares before it is netted
  std::map<int, int> shifted;  ///< by coefficient, an outcome in which it is netted
  std::map<int, std::map<int, double>> absorbed;  ///< by outcome and coefficient, what cuts absorb

  void visit_differences(const Jacobian& slopes, const Vector& squares, const Visit& visit) {
    std::vector<int> at;
    std::vector<int> own;
    for (int k = 0; k < std::ssize(slopes.parameters); ++k) {
      if (!contains(coefficients, slopes.parameters[k])) continue;
      at.push_back(index_of(coefficients, slopes.parameters[k]));
      own.push_back(k);
      shifted.try_emplace(slopes.parameters[k], 0);
    }
    raw(at) += squares(own);
    if (own.size() == slopes.parameters.size()) return visit(at, slopes.values);
    visit(at, slopes.values(Eigen::indexing::all, own));
  }

  void visit_outcome(int o, const Table& table, const Observed& observed, const Visit& visit) {
    const Outcome& outcome = layout_.outcomes[o];
    std::vector<int> at;
    for (const int p : layout_.parameters_of(outcome)) {
      if (contains(coefficients, p)) at.push_back(index_of(coefficients, p));
    }
    const auto rows = static_cast<Index>(table.rows());
    std::vector<Matrix> designs;
    const auto add_design = [&](const Differentiated& formula, const Mask& used) {
      const auto jacobian = Predictor(formula, table, used).at(point_).jacobian;
      Matrix& design = designs.emplace_back(Matrix::Zero(rows, std::ssize(at)));
      for (Index k = 0; k < design.cols(); ++k) {
        if (const int own = index_of(jacobian->parameters, coefficients[at[k]]); own >= 0)
          design.col(k) = jacobian->values.col(own);
      }
    };
    for (int k = 0; k < outcome.equation_count(); ++k)
      add_design(layout_.equations[outcome.equation + k].mean, observed.used[k]);
    if (outcome.type->traits().formula_sets_limits)
      add_design(layout_.equations[outcome.equation].direct, observed.seen);

    const bool absorbs = !outcome.type->traits().has_constant &&
                         std::none_of(outcome.own.begin(), outcome.own.end(),
                                      [&](int p) { return layout_.parameters.is_restricted(p); });
    Matrix base = Matrix::Zero(rows, absorbs || outcome.is_choice() ? std::ssize(at) : 0);
    for (Index k = 0; k < base.cols(); ++k) {
      shifted.try_emplace(coefficients[at[k]], o);
      if (absorbs) {
        base.col(k).setConstant(designs[0](index_of(observed.seen, 1), k));
        absorbed[o][coefficients[at[k]]] = base(0, k);
      }
      for (Index row = 0; row < rows && outcome.is_choice(); ++row) {
        if (observed.code[row] >= 0) base(row, k) = designs[observed.code[row]](row, k);
      }
    }
    for (std::size_t k = 0; k < designs.size(); ++k) {
      const Mask& used = observed.used[outcome.is_choice() ? k : 0];
      raw(at) += designs[k].colwise().squaredNorm().transpose();
      if (base.size() > 0) designs[k] -= to_vector({used.begin(), used.end()}).asDiagonal() * base;
      visit(at, designs[k]);
    }
  }

  [[nodiscard]] const Vector& point() const { return point_; }

 private:
  const Layout& layout_;
  Vector point_;
};

/// The triangular factor of the columns `wanted`.
Matrix factor_of(NetColumns& columns, const std::vector<int>& wanted) {
  Matrix factor(0, wanted.size());
  columns.for_each_part([&](const std::vector<int>& at, const Matrix& rows) {
    Matrix both = Matrix::Zero(factor.rows() + rows.rows(), factor.cols());
    both.topRows(factor.rows()) = factor;
    for (Index k = 0; k < rows.cols(); ++k) {
      if (contains(wanted, at[k]))
        both.col(index_of(wanted, at[k])).tail(rows.rows()) = rows.col(k);
    }
    factor = triangular_factor(both);
  });
  return factor;
}

/// Goes through the columns `suspects` in order, regressing each on the earlier ones that it keeps.
/// A coefficient's entries of T take that part out of its column.
std::vector<int> find_collinear(NetColumns& columns, const std::vector<int>& suspects,
                                std::vector<Recentring::Entry>& entries) {
  const Matrix factor = factor_of(columns, suspects);
  const auto constants =
      std::count_if(suspects.begin(), suspects.end(), [&](int k) { return k < columns.constants; });
  std::vector<int> collinear;
  std::vector<int> kept;
  for (int j = 0; j < factor.cols(); ++j) {
    const int own = columns.coefficients[suspects[j]];
    const Matrix earlier = factor(Eigen::indexing::all, kept);
    const Vector slopes =
        collinear.empty()
            ? earlier.topRows(j).triangularView<Eigen::Upper>().solve(Vector(factor.col(j).head(j)))
            : least_squares(earlier, factor.col(j));
    const double left = (factor.col(j) - product(earlier, slopes)).norm();
    const double variation = factor.col(j).tail(factor.rows() - constants).norm();
    const double least =
        std::max(of_variation * variation, of_size * std::sqrt(columns.raw[suspects[j]]));
    const bool is_recentred = left * left < recentred_below * factor.col(j).squaredNorm();
    for (Index k = 0; k < slopes.size(); ++k) {
      const int other = columns.coefficients[suspects[kept[k]]];
      if (is_recentred && slopes[k] != 0) entries.push_back({other, own, -slopes[k]});
      if (!(left > least) && std::abs(slopes[k]) * earlier.col(k).norm() > involved_above * least)
        add_once(collinear, other);
    }
    (left > least ? kept : collinear).push_back(left > least ? j : own);
  }
  std::sort(collinear.begin(), collinear.end());
  return collinear;
}

/// Gives the cuts' entries of T, from the offsets and the coefficients' entries.
void add_cut_entries(const Layout& layout, Centring& centring) {
  const Matrix map = centring.map.matrix(std::ssize(layout.coefficients));
  for (const auto& [o, offsets] : centring.offsets) {
    Vector shift = Vector::Zero(map.cols());
    for (const auto& [p, offset] : offsets) shift += offset * map.row(p);
    for (const int cut : layout.outcomes[o].own) {
      for (int p = 0; p < shift.size(); ++p) {
        if (shift[p] != 0) centring.map.entries.push_back({cut, p, shift[p]});
      }
    }
  }
}

bool is_in_a_latent_mean(const Layout& layout, int p) {
  const std::vector<LatentSpec>& latents = layout.spec->latents;
  return std::any_of(latents.begin(), latents.end(), [&](const LatentSpec& latent) {
    return latent.mean.expression.mentions(layout.coefficients[p]);
  });
}

DesignCheck check_columns(const Layout& layout, NetColumns& columns) {
  const Index size = std::ssize(columns.coefficients);
  Matrix net = Matrix::Zero(size, size);
  columns.for_each_part([&](const std::vector<int>& at, const Matrix& rows) {
    net(at, at) += outer_product(rows, Vector::Ones(rows.rows()));
  });
  if (!net.allFinite()) return {};  // the fit reports a formula that has no value
  std::vector<int> suspects = whiten(net, nearly_collinear).undetermined;
  for (int k = 0; k < size; ++k) {
    if (net(k, k) < nearly_collinear * columns.raw[k]) add_once(suspects, k);
  }
  if (suspects.empty()) return {};
  std::sort(suspects.begin(), suspects.end());

  DesignCheck check;
  std::vector<Recentring::Entry>& entries = check.centring.map.entries;
  const std::vector<int> collinear = find_collinear(columns, first_integers<int>(size), entries);
  if (!collinear.empty()) {
    const int first = index_of(columns.coefficients, collinear[0]);

    return {{.coefficients = collinear,
             .first_is_zero = columns.raw[first] == 0,
             .first_is_shift = !(net(first, first) > of_size * of_size * columns.raw[first]),
             .shifted = at_or(columns.shifted, collinear[0], -1)}};
  }
  // Only the suspects are recentred, so that the formulas stay short.
  std::erase_if(suspects,
                [&](int k) { return is_in_a_latent_mean(layout, columns.coefficients[k]); });
  entries.clear();
  (void)find_collinear(columns, suspects, entries);
  for (const auto& [o, absorbed] : columns.absorbed) {
    for (const int k : suspects) {
      const int p = columns.coefficients[k];
      if (absorbed.contains(p)) check.centring.offsets[o][p] = absorbed.at(p);
    }
  }
  add_cut_entries(layout, check.centring);
  return check;
}

}  // namespace

DesignCheck check_design(const Layout& layout, const Table& table,
                         const std::vector<Observed>& observed, const Vector& natural) {
  NetColumns columns(layout, natural);
  columns.source = [&](const NetColumns::Visit& visit) {
    for (int o = 0; o < std::ssize(observed); ++o) {
      if (contains(observed[o].seen, 1)) columns.visit_outcome(o, table, observed[o], visit);
    }
  };
  return check_columns(layout, columns);
}

DesignCheck check_design(const Layout& layout, const Differences& differences,
                         const Vector& natural) {
  NetColumns columns(layout, natural);
  columns.source = [&](const NetColumns::Visit& visit) {
    differences(columns.point(), [&](const Jacobian& slopes, const Vector& squares) {
      columns.visit_differences(slopes, squares, visit);
    });
  };
  return check_columns(layout, columns);
}

}  // namespace covlab::systems
