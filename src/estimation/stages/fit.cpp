// Fits the stages in turn. To the first order, the error of stage k's estimates is
//
//   e(k) = Σ ψ(k) + Σ D(k, j) e(j)          over the units, and over the earlier stages j
//
// where ψ is a unit's influence on that stage alone, and D the slopes of its estimates by those of
// stage j, through the saved columns. The variance of these sums is the sandwich of all the stages'
// equations together (Newey 1984; Murphy and Topel 1985).
#include "estimation/listing.hpp"
#include "estimation/source_rows.hpp"
#include "estimation/stages/stage.hpp"
#include "sample/sampling_design.hpp"

namespace covlab::stages {
namespace {

constexpr double difference_step = 3e-4;  // in standard errors

struct Fitted {
  Table data;     ///< that the stage was given
  Random random;  ///< as it was then
  Solution solution;
  Matrix influence{};  ///< on its estimates, through the earlier stages too; empty if unknown
};

class Sequence {
 public:
  Sequence(const std::vector<Stage>& stages, const SourceRows& source, Random& random,
           const FitContext& context)
      : stages_(stages), context_(context) {
    std::vector<const Sample*> samples;
    for (std::size_t k = 0; k < stages.size() && fit.status != Status::failed; ++k) {
      const Table data =
          k == 0 ? source.table()
                 : stages[k - 1].with_saved(done_.back().data, done_.back().solution.fit);
      Random stream(fmt::format("{}/stage", random()));
      done_.push_back({data, stream, solve_stage(k, data, stream)});
      fit.status = std::max(fit.status, done_.back().solution.fit.status);
      samples.push_back(done_.back().solution.sample.get());
    }
    if (fit.status == Status::failed) return;
    sample = std::make_shared<const Sample>(source.used_by(samples));
    list_parameters();
  }

  /// Adds what each stage says of itself.
  void describe_stages() {
    Names left_out;
    for (std::size_t k = 0; k < done_.size(); ++k) {
      const Fit& own = done_[k].solution.fit;
      if (!own.message.empty()) add_remark(fmt::format("in stage {}, {}", k + 1, own.message), fit);
      if (own.notes.contains("left_out"))
        left_out.push_back(fmt::format("of stage {}, {}", k + 1, own.notes.at("left_out")));
      fit.iterations += own.iterations;
      fit.evaluations += own.evaluations;
      fit.statistics["ceres_iterations"] += at_or(own.statistics, "ceres_iterations", 0);
      fit.levels = own.levels;
      if (k + 1 == done_.size() && own.tables.contains(absorbed_table))
        fit.tables[absorbed_table] = own.tables.at(absorbed_table);
    }
    if (!sample) return;
    sample->describe(context_.detailed, fit);
    if (context_.detailed) fit.statistics["rows_read"] = static_cast<double>(done_[0].data.rows());
    if (!left_out.empty()) fit.notes["left_out"] = join(left_out, "; ");
  }

  /// Each stage's own, as if the saved columns were data.
  [[nodiscard]] Matrix separate_variance() const {
    Matrix variance = Matrix::Zero(std::ssize(fit.parameters), std::ssize(fit.parameters));
    Index first = 0;
    for (const Fitted& stage : done_) {
      const Fit& own = stage.solution.fit;
      const Index size = std::ssize(own.parameters);
      variance.block(first, first, size, size).setConstant(missing);
      if (!own.covariance.empty())
        variance.block(first, first, size, size) = to_vector(own.covariance).reshaped(size, size);
      for (const Estimate& one : own.parameters)
        variance.diagonal()[first++] = one.fixed ? 0 : one.se * one.se;
    }
    return variance;
  }

  [[nodiscard]] Matrix sandwich_variance() {
    Matrix variance = separate_variance();
    Matrix all(std::ssize(sample->units().ends), 0);
    for (std::size_t k = 0; k < done_.size() && add_influence(k); ++k) {
      all.conservativeResize(Eigen::NoChange, all.cols() + done_[k].influence.cols());
      all.rightCols(done_[k].influence.cols()) = done_[k].influence;
    }
    const Matrix joint = variance_of(all);
    restore_errors(joint, variance);
    // Nothing comes before the first stage, so its own errors hold.
    const auto known = static_cast<int>(
        all.cols() > 0 ? all.cols() : std::ssize(done_[0].solution.fit.parameters));
    std::vector<int> unknown = first_integers(static_cast<int>(variance.rows()));
    std::erase_if(unknown, [&](int q) { return q < known && !std::isnan(variance(q, q)); });
    if (all.cols() > 0) variance.topLeftCorner(known, known) = joint;
    withhold_errors(unknown, variance);
    return variance;
  }

  [[nodiscard]] Names irregular() const {
    Names names;
    std::size_t next = 0;
    for (const Fitted& stage : done_) {
      const Solution& own = stage.solution;
      const Names lacking = own.irregular ? own.irregular(own.fit) : Names();
      for (const Estimate& one : own.fit.parameters) {
        if (contains(lacking, one.name)) names.push_back(fit.parameters[next].name);
        ++next;
      }
    }
    return names;
  }

  Fit fit;
  std::shared_ptr<const Sample> sample;  ///< the rows that any stage used

 private:
  Solution solve_stage(std::size_t k, const Table& data, Random random) const try {
    return solve_marked(stages_[k].method, data, random, context_);
  } catch (const InputError& error) {
    reject("in stage {}, {}", k + 1, error.what());
  }

  /// A mean of saved columns has no error within its own stage, but has one through the earlier.
  void restore_errors(const Matrix& joint, Matrix& separate) {
    Index q = 0;
    for (Fitted& stage : done_) {
      std::string& message = stage.solution.fit.message;
      for (const Estimate& one : stage.solution.fit.parameters) {
        const std::string remark = fmt::format("; {} {}", one.name, unmoved_remark);
        std::string text = "; " + message;
        if (const std::size_t at = text.find(remark);
            at != std::string::npos && q < joint.rows() && joint(q, q) > 0) {
          message = text.erase(at, remark.size()).erase(0, 2);
          separate(q, q) = 0;
        }
        ++q;
      }
    }
  }

  void list_parameters() {
    std::vector<Names> names;
    for (const Fitted& stage : done_) names.push_back(names_of(stage.solution.fit.parameters));
    for (std::size_t k = 0; k < done_.size(); ++k) {
      for (Estimate one : done_[k].solution.fit.parameters) {
        one.name = name_in_stage(one.name, k, names);
        fit.parameters.push_back(std::move(one));
      }
    }
  }

  [[nodiscard]] Matrix variance_of(const Matrix& influence) const {
    return variance_of_total(*sample, influence,
                             static_cast<Index>(sample->cluster_count()) < influence.rows());
  }

  /// With a row for each unit of the whole sample.
  [[nodiscard]] Matrix own_influence(const Solution& solution) const {
    const Units units = sample->units();
    const std::vector<double>& origins = sample->table().numbers(origin_column);
    std::vector<Index> unit_of(done_[0].data.rows(), -1);
    for (std::size_t unit = 0; unit < units.ends.size(); ++unit) {
      for (std::size_t row = units.first_row(unit); row < units.ends[unit]; ++row)
        unit_of[static_cast<std::size_t>(origins[row])] = static_cast<Index>(unit);
    }
    const Matrix own = solution.influence(solution.fit).unaryExpr([](double one) {
      return std::isfinite(one) ? one : 0;
    });
    const Units own_units = solution.sample->units();
    const std::vector<double>& own_origins = solution.sample->table().numbers(origin_column);
    Matrix result = Matrix::Zero(std::ssize(units.ends), own.cols());
    for (Index n = 0; n < own.rows(); ++n) {
      const Index unit = unit_of[static_cast<std::size_t>(own_origins[own_units.first_row(n)])];
      if (unit >= 0) result.row(unit) += own_units.weights[n] / units.weights[unit] * own.row(n);
    }
    return result;
  }

  /// The estimates of stage k, when those of stage j are moved by `change`.
  [[nodiscard]] Vector estimates_after(std::size_t k, std::size_t j, const Vector& change) const {
    Fit moved = done_[j].solution.fit;
    for (Index q = 0; q < change.size(); ++q) moved.parameters[q].estimate += change[q];
    Table data = stages_[j].with_saved(done_[j].data, moved);
    for (std::size_t between = j + 1; between < k; ++between)
      data = stages_[between].with_saved(std::move(data), done_[between].solution.fit);
    const Solution& solution = done_[k].solution;
    Random random = done_[k].random;
    const Fit there = solution.nearby ? solution.nearby(data)
                                      : refit_marked(stages_[k].method, data, random,
                                                     context_like(solution.fit, context_));
    Vector estimates = Vector::Constant(std::ssize(solution.fit.parameters), missing);
    Index next = 0;
    for (const Estimate* one :
         counterparts(solution.fit, there).value_or(std::vector<const Estimate*>()))
      estimates[next++] = one->estimate;
    return estimates;
  }

  /// What the error of stage j adds to the influence on stage k.
  [[nodiscard]] Matrix passed_on(std::size_t k, std::size_t j, const Vector& scales) const {
    const Matrix variance = variance_of(done_[j].influence);
    const Matrix whitening = whiten(variance).factor;
    const Matrix steps = difference_step * product(variance, whitening);
    const Vector here = estimates_after(k, j, Vector::Zero(variance.rows()));
    const auto size_of = [&](const Vector& change) {
      return (scales.array() > 0 && here.array().isFinite())
          .select(change.cwiseQuotient(scales), 0)
          .matrix()
          .norm();
    };
    Matrix slopes(steps.cols(), here.size());
    for (Index d = 0; d < steps.cols(); ++d) {
      const Vector up = estimates_after(k, j, steps.col(d)) - here;
      const Vector down = here - estimates_after(k, j, -steps.col(d));
      // A row may cross a step of a saved formula on one side, and that is no slope.
      slopes.row(d) =
          (size_of(up) <= size_of(down) || std::isnan(size_of(down)) ? up : down) / difference_step;
    }
    return product(product(done_[j].influence, whitening), slopes);
  }

  bool add_influence(std::size_t k) {
    if (!done_[k].solution.influence) {
      add_remark(
          fmt::format(
              R"(stage {} gives no scores, so {} no standard errors; "resample": {{"type": "pairs"}} gives them)",
              k + 1, k == 0 ? "the later stages have" : "from there on there are"),
          fit);
      return false;
    }
    Matrix influence = own_influence(done_[k].solution);
    const Vector scales = influence.colwise().norm();
    for (std::size_t j = 0; j < k; ++j) {
      if (!stages_[j].saved.empty()) influence += passed_on(k, j, scales);
    }
    done_[k].influence = std::move(influence);
    return true;
  }

  const std::vector<Stage>& stages_;
  const FitContext& context_;
  std::vector<Fitted> done_;
};

void take_errors(const Matrix& variance, bool with_covariance, Fit& fit) {
  for (Index q = 0; q < variance.rows(); ++q) {
    Estimate& one = fit.parameters[q];
    one.se = one.fixed ? missing : std::sqrt(variance(q, q));
    one.lower = one.upper = one.df = missing;
  }
  if (with_covariance) fit.covariance = flattened(variance);
}

Solution solve_stages(Sequence sequence, Errors errors, bool with_covariance) {
  Fit& fit = sequence.fit;
  const Index size = std::ssize(fit.parameters);
  if (fit.status != Status::failed) {
    if (errors == Errors::sandwich) take_errors(sequence.sandwich_variance(), with_covariance, fit);
    if (errors == Errors::none) take_errors(Matrix::Constant(size, size, missing), false, fit);
    if (errors == Errors::separate && with_covariance)
      fit.covariance = flattened(sequence.separate_variance());
  }
  sequence.describe_stages();
  const bool has_irregular = fit.status == Status::boundary || fit.status == Status::not_converged;
  return {.fit = fit,
          .sample = sequence.sample,
          .irregular = [names = has_irregular ? sequence.irregular() : Names()](const Fit&) {
            return names;
          }};
}

}  // namespace

void fit_in_stages(std::vector<Stage> stages, Errors errors, Method& method) {
  const auto all = std::make_shared<const std::vector<Stage>>(std::move(stages));
  set_solver(method, [all, errors, basis = method.basis, is_tested = method.inference.is_tested](
                         const Table& data, Random& random, const FitContext& context) {
    return solve_stages({*all, SourceRows(data, basis.get()), random, context}, errors,
                        context.detailed || is_tested);
  });
  if (!method.model) return;
  method.unidentified = [fit = method.fit](const Table& data) {
    Random random("an example");
    (void)fit(data, random, {});
    return Names();
  };
  method.estimated = [all, model = method.model](const Table& data) {
    // Each saved column needs a fit.
    std::vector<Names> names;
    Table table = SourceRows(data, all->front().method.model.get()).table();
    Random random("an example");
    for (const Stage& stage : *all) {
      names.push_back(stage.method.estimated(table));
      if (stage.saved.empty()) continue;
      const Fit fit = refit_marked(stage.method, table, random, {});
      if (fit.status == Status::failed) return free_names(model->outline({}));  // other data may do
      table = stage.with_saved(std::move(table), fit);
    }
    Names listed;
    for (std::size_t k = 0; k < names.size(); ++k) {
      for (const std::string& name : names[k]) listed.push_back(name_in_stage(name, k, names));
    }
    return listed;
  };
}

}  // namespace covlab::stages
