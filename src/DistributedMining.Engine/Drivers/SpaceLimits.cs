using DistributedMining.Core;
using DistributedMining.Engine.Resources;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Drivers;

/// <summary>Stops one job before its temporary files, or its unnamed answer, outgrow what the silo allows.</summary>
/// <param name="limits">The silo's.</param>
/// <param name="findFreeBytes">The space for such files now; null if there is no end to it.</param>
/// <param name="hasUnnamedAnswer">Whether the job is a query whose answer gets no name.</param>
internal sealed class SpaceLimits(JobLimits limits, Func<long?> findFreeBytes, bool hasUnnamedAnswer)
{
    // Smaller jobs don't look at the disk.
    private const long LookAfterBytes = 16 << 20;
    private const long MaxMarginBytes = 2L << 30;

    private long? defaultLimit;

    /// <summary>Temporary files that a folder has no room for go to the silo's temporary folder, so the larger of the two counts.</summary>
    public static long? FindFreeBytes(StoreSite site)
    {
        try
        {
            return site.Overflow is null
                ? null
                : Math.Max(new DriveInfo(site.Store.Location).AvailableFreeSpace, new DriveInfo(Path.GetTempPath()).AvailableFreeSpace);
        }
        catch (Exception error) when (error is IOException or ArgumentException or UnauthorizedAccessException)
        {
            // As for a network share on Windows. A full disk still fails the job.
            return null;
        }
    }

    public void Check(Traffic written)
    {
        long answerBytes = hasUnnamedAnswer ? written.OutputBytes : 0;
        if (defaultLimit is null && written.ScratchBytes + answerBytes > LookAfterBytes)
        {
            defaultLimit = findFreeBytes() is long free
                ? written.ScratchBytes + answerBytes + free - Math.Min(free / 10, MaxMarginBytes)
                : long.MaxValue;
        }

        // Where both default, they share the disk.
        long? maxAnswer = limits.MaxAnswerBytes ?? (defaultLimit - written.ScratchBytes);
        long? maxScratch = limits.MaxScratchBytes ?? defaultLimit;
        if (written.ScratchBytes > maxScratch)
        {
            throw MiningException.Limit(
                $"The job's temporary files have passed {Describe(maxScratch.Value, limits.MaxScratchBytes)}. "
                + "Narrow the job down, check the conditions of its joins, or raise the silo's `MaxScratchBytes`.");
        }

        if (answerBytes > 0 && answerBytes > maxAnswer)
        {
            throw MiningException.Limit(
                $"The query's answer has passed {Describe(maxAnswer.Value, limits.MaxAnswerBytes)}. "
                + "Add a LIMIT, check the conditions of its joins, keep it under a name with `As`, or raise the silo's `MaxAnswerBytes`.");
        }
    }

    private static string Describe(long limit, long? given) =>
        given is null ? $"{Sizes.Format(Math.Max(0, limit))}, which is the free space less a margin"
            : $"the limit of {Sizes.Format(limit)}";
}
