package example;

import static org.springframework.security.config.Customizer.withDefaults;

import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.crypto.factory.PasswordEncoderFactories;
import org.springframework.security.provisioning.InMemoryUserDetailsManager;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.session.FindByIndexNameSessionRepository;
import org.springframework.session.security.SpringSessionBackedSessionRegistry;

@Configuration
class SecurityConfiguration {
  @Bean
  SecurityFilterChain filterChain(
      HttpSecurity http,
      ObjectProvider<FindByIndexNameSessionRepository<?>> indexedRepository,
      @Value("${example.maximum-sessions:-1}") int maximumSessions)
      throws Exception {
    http.authorizeHttpRequests(
            requests -> requests.requestMatchers("/admin").hasRole("ADMIN").anyRequest().authenticated())
        .formLogin(withDefaults());

    // Only this registry writes Spring's evictions to Redis, and it needs the indexed repository.
    var repository = indexedRepository.getIfAvailable();
    if (repository != null) {
      var registry = new SpringSessionBackedSessionRegistry<>(repository);
      http.sessionManagement(sessions -> sessions.maximumSessions(maximumSessions).sessionRegistry(registry));
    }
    return http.build();
  }

  @Bean
  UserDetailsService users(@Value("${example.password}") String password) {
    String hash = PasswordEncoderFactories.createDelegatingPasswordEncoder().encode(password);
    return new InMemoryUserDetailsManager(
        User.withUsername("user").password(hash).roles("USER").build(),
        User.withUsername("manager").password(hash).roles("ADMIN", "USER").build());
  }
}
