namespace DistributedMining.Formats.Archives;

/// <summary>Counts the bytes that a packed file gives, and refuses one that grows beyond all reason.</summary>
internal sealed class UnpackedSize(string file, long packedBytes)
{
    private long total;

    public static void Check(string file, double unpacked, long packed)
    {
        if (unpacked > ReadLimits.FreeExpansionBytes && unpacked / ReadLimits.Expansion > packed)
        {
            throw MiningException.Limit(Invariant(
                $"{file} unpacks to over {ReadLimits.Expansion} times its size, the limit past 1 GiB. If that is right, unpack it first."));
        }
    }

    public void Add(long bytes)
    {
        total += bytes;
        Check(file, total, packedBytes);
    }
}
