namespace DistributedMining.Storage.Objects;

/// <summary>An <c>s3://bucket/key</c> address. The key may be empty, a prefix or a pattern.</summary>
internal sealed record ObjectPath(string Bucket, string Key)
{
    private const string Scheme = "s3://";

    public static bool IsOne(string path) => path.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase);

    public static ObjectPath Parse(string path)
    {
        string[] parts = IsOne(path) ? path[Scheme.Length..].Split('/', 2) : [""];
        string key = parts.Length > 1 ? parts[1] : "";
        // The message leaves the path out: a malformed one may hold credentials.
        if (parts[0].Length == 0 || !parts[0].All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '.' or '_')
            || parts[0][0] == '.')
        {
            throw MiningException.Usage(
                "An S3 path looks like s3://bucket/key. Credentials come from the AWS variables, never from the path.");
        }

        // HTTP clients and servers resolve these, which would lead out of an allowed prefix.
        return key.Split('/', '\\').Any(step => step is "." or "..") || key.StartsWith('/')
            ? throw MiningException.Usage($"The S3 path {path} has a '.', '..' or empty step. Write it without.")
            : new ObjectPath(parts[0], key);
    }

    /// <summary>Whether this is the prefix itself or lies in it as in a folder.</summary>
    public bool IsUnder(ObjectPath prefix) => Bucket == prefix.Bucket
        && (prefix.Key.Length == 0 || (Key + "/").StartsWith(prefix.Key.TrimEnd('/') + "/", StringComparison.Ordinal));

    public override string ToString() => $"{Scheme}{Bucket}/{Key}";
}
