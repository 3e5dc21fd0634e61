namespace DistributedMining.Core;

internal static class UsageRules
{
    /// <summary>Throws the message of the first broken rule as a usage error.</summary>
    public static void Check(params (bool Broken, string Message)[] rules)
    {
        if (Array.Find(rules, rule => rule.Broken).Message is { } message)
        {
            throw MiningException.Usage(message);
        }
    }
}
