namespace DistributedMining.Sql.Execution;

/// <summary>Weighted sums of two values and of their product, taken about the first pair, so that a large offset costs no digits.</summary>
internal record struct Comoment(double Weight, double OriginX, double OriginY, double X, double Y, double XY)
{
    public readonly double MeanX => OriginX + (X / Weight);

    public readonly double MeanY => OriginY + (Y / Weight);

    /// <summary>The sum of the products of deviations from the means. That of a value with itself can't round to below zero.</summary>
    public readonly double Scatter(bool isVariance) => Math.Max(XY - (X * Y / Weight), isVariance ? 0 : double.NegativeInfinity);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(double x, double y, double weight)
    {
        if (Weight == 0)
        {
            (OriginX, OriginY) = (x, y);
        }

        (x, y) = (x - OriginX, y - OriginY);
        Weight += weight;
        X += weight * x;
        Y += weight * y;
        XY += weight * x * y;
    }

    public void Merge(Comoment other)
    {
        if (Weight == 0 || other.Weight == 0)
        {
            this = Weight == 0 ? other : this;
            return;
        }

        (double dx, double dy) = (other.OriginX - OriginX, other.OriginY - OriginY);
        XY += other.XY + (dx * other.Y) + (dy * other.X) + (dx * dy * other.Weight);
        X += other.X + (dx * other.Weight);
        Y += other.Y + (dy * other.Weight);
        Weight += other.Weight;
    }
}
