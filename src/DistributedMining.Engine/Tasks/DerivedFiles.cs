using System.IO.Hashing;
using System.Text;
using DistributedMining.Storage;

namespace DistributedMining.Engine.Tasks;

/// <summary>Files that can always be rebuilt: synopses, signatures, indexes.</summary>
internal static class DerivedFiles
{
    /// <summary>The name's first word stays readable, so that a listing shows what takes the space.</summary>
    public static string KeyOf(string owner, string name)
    {
        string kind = string.Concat(name.TakeWhile(char.IsAsciiLetterLower).Take(20));
        return $"{StoreLayout.StemOf(owner)}.{kind}-{Convert.ToHexStringLower(XxHash128.Hash(Encoding.UTF8.GetBytes(name)))}";
    }

    public static T OpenOrBuild<T>(Func<T?> open, Action build)
        where T : class
    {
        if (TryOpen(open) is { } stored)
        {
            return stored;
        }

        build();
        return open() ?? throw new IOException("A derived file vanished as soon as it was written.");
    }

    /// <summary>A damaged file counts as absent.</summary>
    public static T? TryOpen<T>(Func<T?> open)
        where T : class
    {
        try
        {
            return open();
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            return null;
        }
    }
}
