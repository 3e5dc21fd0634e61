namespace DistributedMining.Core.Duplicates;

/// <summary>
/// LSH banding (Indyk and Motwani, 1998): documents are compared when all the <paramref name="Rows"/> hashes of any one band agree.
/// </summary>
internal readonly record struct Banding(int Bands, int Rows)
{
    public const int MaxBands = 1024, MaxRows = 64, MaxHashes = 8192;

    public int Hashes => Bands * Rows;

    /// <summary>
    /// The longest bands, which let the fewest unlike pairs through, that reach a recall within a budget of hashes; or null if
    /// none reach it. The choice ignores the data, so that a corpus and its next batch get the same.
    /// </summary>
    /// <param name="agreement">The chance that one hash agrees for a pair at the threshold.</param>
    /// <param name="recall">The least chance of finding such a pair.</param>
    /// <param name="budget">The hashes to spend. Bands of one row may exceed it.</param>
    public static Banding? Choose(double agreement, double recall, int budget)
    {
        for (int rows = MaxRows / 2; rows >= 1; rows--)
        {
            for (int bands = 1; bands <= (rows == 1 ? MaxBands : budget / rows); bands++)
            {
                if (new Banding(bands, rows).Chance(agreement) >= recall)
                {
                    return new Banding(bands, rows);
                }
            }
        }

        return null;
    }

    /// <summary>The chance that a pair shares a band, when each hash agrees with the given chance.</summary>
    public double Chance(double agreement) => 1 - Math.Pow(1 - Math.Pow(agreement, Rows), Bands);
}
