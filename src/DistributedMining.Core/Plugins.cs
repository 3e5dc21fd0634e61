using System.Reflection;

namespace DistributedMining.Core;

internal static class Plugins
{
    /// <summary>
    /// One instance of each class in <typeparamref name="T"/>'s assembly that implements it, so that no list of them is kept.
    /// </summary>
    public static T[] Create<T>() => Create<T>(typeof(T).Assembly);

    /// <summary>One instance of each class in an assembly that implements <typeparamref name="T"/>.</summary>
    public static T[] Create<T>(Assembly assembly) => [.. assembly.GetTypes()
        .Where(type => type is { IsAbstract: false, ContainsGenericParameters: false } && type.IsAssignableTo(typeof(T)))
        .OrderBy(type => type.FullName, StringComparer.Ordinal)
        .Select(type => (T)Activator.CreateInstance(type)!)];
}
