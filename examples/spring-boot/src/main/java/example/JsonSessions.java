package example;

import com.fasterxml.jackson.databind.ObjectMapper;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Profile;
import org.springframework.data.redis.serializer.GenericJackson2JsonRedisSerializer;
import org.springframework.data.redis.serializer.RedisSerializer;
import org.springframework.security.jackson2.SecurityJackson2Modules;

/** Under the profile `json`, sessions are stored as JSON instead of with Java serialization. */
@Configuration
@Profile("json")
class JsonSessions {
  /** Security's mapper reads only classes that have a mixin, and the indexed repository's events hold Longs. */
  abstract static class Allowed {}

  @Bean
  RedisSerializer<Object> springSessionDefaultRedisSerializer() {
    var mapper = new ObjectMapper().registerModules(SecurityJackson2Modules.getModules(getClass().getClassLoader()));
    return new GenericJackson2JsonRedisSerializer(mapper.addMixIn(Long.class, Allowed.class));
  }
}
