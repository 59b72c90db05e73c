format: 1
title: Twin experiments with shallow convection, on 288 columns from NCEP's GFS
source: Zhang et al. (2000), section 3
subject:
  model: {convection: {columns: columns.csv, column: 66}}
claims:
  - title: both methods nearly always succeed, and the bundle method needs more calls
    minimises:
      twin: {}
      from: column-pairs
      success: &success {within: 0.01, because: a hundredth of the errors that weight the cost}
      cases: &both
        - {name: L-BFGS, minimiser: lbfgs-1989}
        - {name: bundle, minimiser: bundle}
      expect:
        - {statistic: successes, of: L-BFGS, is: 57854, because: the count with SciPy's L-BFGS-B}
        - {statistic: failures, of: bundle, at-most: 454, because: "the paper's 3 in 383, of 57974 runs"}
        - {statistic: failures, of: bundle, is: 254, because: the figure in the manual}
        - {statistic: evaluations, of: bundle, over: L-BFGS, is: 1.4, within: 0.05, because: as in the manual}

  - title: for truth 66 the bundle method succeeds wherever L-BFGS stops on a wrong branch
    minimises:
      twin: {}
      from: other-columns
      success: *success
      cases: *both
      expect:
        - {statistic: wrong-branches, of: L-BFGS, is: 7}
        - {statistic: failures-in-all, is: 0}

  - title: for truth 64 it mends one of the two failures of L-BFGS
    at: {column: 64}
    minimises:
      twin: {}
      from: {columns: [32, 65]}
      success: *success
      cases: *both
      expect:
        - {statistic: wrong-branches, of: L-BFGS, is: 2}
        - {statistic: failures, of: bundle, at-most: 1}
      show: [history: "In the form of Zhang et al., Tables 2-4"]

  # Once adjusted, this column no longer convects, so the observation is a second exact minimum.
  - title: for truth 131 both methods often end at another zero of the cost
    at: {column: 131}
    minimises:
      twin: {}
      from: other-columns
      success: *success
      cases: *both
      expect:
        - {statistic: wrong-branches, of: L-BFGS, is: 111, because: the figure in the manual}
        - {statistic: wrong-branches, of: bundle, is: 246, because: the figure in the manual}
        - {statistic: largest-cost, at-most: 1e-4}

  - title: with the weight of temperature as printed, nearly every run fails
    at: {column: 85}
    minimises:
      twin: {weights: [1e-5, 1]}
      from: other-columns
      minimiser: {lbfgs-1989: {tolerance: 1e-13}}
      iterations: 200
      success: *success
      expect:
        - {statistic: failures, is: 286, because: the figure in the manual}
