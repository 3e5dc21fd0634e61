using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>Tells whether neighbouring rows are alike, as readings in time order are.</summary>
internal static class Dependence
{
    private const int BlockRows = ChangeDetector.BlockRows;

    // The correlation of neighbours within a block. Among independent rows its median over a few blocks stays far below this.
    private const double MinCorrelation = 0.4;

    // Blocks understate a dependence that outlasts them.
    private const double Margin = 3;

    /// <summary>
    /// How many rows hold as much as one independent row, by the variance of the blocks' means in the most dependent feature; 1 unless
    /// they are plainly dependent. The median over the blocks keeps one step among independent rows from counting.
    /// </summary>
    public static double Of(Matrix points) => points.Count < 3 * BlockRows ? 1 : points.Transpose().ToRows().Max(values =>
    {
        double[][] blocks = [.. values.Chunk(BlockRows).Where(block => block.Length == BlockRows)];
        return blocks.Select(Correlation).Order().ElementAt((blocks.Length - 1) / 2) < MinCorrelation ? 1
            : Math.Max(1, Margin * BlockRows * Variance([.. blocks.Select(block => block.Average())]) / Variance(values));
    });

    private static double Variance(double[] values)
    {
        double mean = values.Average();
        return values.Average(value => (value - mean) * (value - mean));
    }

    /// <summary>From von Neumann's ratio.</summary>
    private static double Correlation(double[] block) =>
        block.AsSpan().ContainsAnyExcept(block[0]) && Variance(block) is > 0 and double variance
        ? 1 - (block.Zip(block.Skip(1), (a, b) => (a - b) * (a - b)).Average() / (2 * variance))
        : 0;
}
