namespace DistributedMining.Core.Numerics;

/// <summary>Allowances for rounding that several methods share. A double's relative rounding error is ε = 1.1e-16.</summary>
internal static class Tolerances
{
    /// <summary>Costs within this share of each other are a tie, which the earlier wins. It allows for sums of millions of terms.</summary>
    public const double Tie = 1e-9;

    /// <summary>
    /// Widens a radius that a box is tested against. The box's and a point's squared distances each err by at most d·ε, so this
    /// covers some thousand dimensions.
    /// </summary>
    public const double BoxRadius = 1 + 1e-12;

    /// <summary>The least weight of a mixture's component, which keeps its logarithm finite.</summary>
    public const double MinComponentWeight = 1e-300;

    /// <summary>A variance below this counts as none. Its inverse is still far from overflowing.</summary>
    public const double MinVariance = 1e-270;
}
