namespace DistributedMining.Core.Neighbors;

/// <summary>In logarithms, as volumes in many dimensions leave the range of a double.</summary>
internal static class DensityFormulas
{
    /// <summary>(k/n)/V, for the ball of the metric that reaches the k-th neighbour.</summary>
    public static double LogByNeighbors(int k, long rows, double radius, int dimension, double logUnitBall) =>
        Math.Log((double)k / rows) - logUnitBall - (dimension * Math.Log(radius));

    /// <summary>The volume within the distance 1, by the step from d - 2 to d dimensions, or from d - 1 for Manhattan's.</summary>
    public static double LogUnitBall(int dimension, NeighborMetric metric)
    {
        bool isRound = metric == NeighborMetric.Euclidean;
        double log = 0;
        for (int d = dimension; d > 0; d -= isRound ? 2 : 1)
        {
            log += Math.Log((isRound && d > 1 ? 2 * Math.PI : 2) / d);
        }

        return log;
    }

    /// <summary>The integral of a kernel whose peak is 1.</summary>
    public static double LogKernelVolume(DensityKernel kernel, double bandwidth, int dimension) =>
        (dimension * Math.Log(bandwidth)) + kernel switch
        {
            DensityKernel.Gaussian => dimension * Math.Log(2 * Math.PI) / 2,
            DensityKernel.Flat => LogUnitBall(dimension, NeighborMetric.Euclidean),
            _ => LogUnitBall(dimension, NeighborMetric.Euclidean) + Math.Log(2.0 / (dimension + 2)),
        };

    /// <summary>Scott's rule for the features' mean variance. A bounded kernel is widened until it spreads as the Gaussian would.</summary>
    public static double Bandwidth(DensityKernel kernel, double variance, long rows, int dimension) =>
        Math.Pow(rows, -1.0 / (dimension + 4)) * Math.Sqrt(variance * kernel switch
        {
            DensityKernel.Gaussian => 1,
            DensityKernel.Flat => dimension + 2,
            _ => dimension + 4,
        });
}
