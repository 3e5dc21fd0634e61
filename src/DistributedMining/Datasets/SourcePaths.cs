using DistributedMining.Formats;
using DistributedMining.Storage.Objects;

namespace DistributedMining;

/// <summary>Tells the kinds of path apart, as loads and feeds do.</summary>
public static class SourcePaths
{
    /// <summary>Whether it is an <c>s3://</c> path, which the silos read and write.</summary>
    public static bool IsObject(string path) => ObjectPath.IsOne(path);

    /// <summary>Whether it has a wildcard.</summary>
    public static bool IsGlob(string path) => SourceFiles.IsGlob(path);

    /// <summary>Whether it is <c>-</c> or a named pipe, which a feed takes as it comes.</summary>
    public static bool IsPipe(string path) => (path == "-" || File.Exists(path)) && SourceFiles.Expand([path]) is [{ IsPipe: true }];
}
